using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Runtime;

/// <summary>The work of one call, on the caller's buffers.</summary>
internal delegate T Work<T>(Session session, ReadOnlySpan<byte> input, Span<byte> output);

/// <summary>Runs a codec's calls: it lends each a session, and keeps the models and the devices until the last call has ended.</summary>
internal sealed class Engine(ModelSet models, DeviceSwitch devices) : IDisposable
{
    private readonly Lock lifetime = new();
    private int users = 1;
    private bool disposed;

    public ModelSet Models => models;

    public DeviceSwitch Devices => devices;

    /// <summary>Watches every launch, for profiles and traces.</summary>
    public ILaunchObserver? Observer { get; set; }

    /// <summary>A session of a model. With no pixels it starts no GPU.</summary>
    /// <param name="modelId">Null is the first.</param>
    public Lease Rent(string? modelId, double pixels, CancellationToken cancellation)
    {
        lock (lifetime)
        {
            ObjectDisposedException.ThrowIf(disposed, typeof(MlicCodec));
            users++;
        }
        try
        {
            Model model = models.Find(modelId);
            return new Lease(this, model, devices.Enter(pixels * model.WeightCount), cancellation);
        }
        catch
        {
            Leave();
            throw;
        }
    }

    /// <summary>Runs a call, and runs it again on the CPU if a GPU that nobody asked for fails it.</summary>
    public T Run<T>(
        string? modelId,
        double pixels,
        ReadOnlySpan<byte> input,
        Span<byte> output,
        Work<T> work,
        CancellationToken cancellation
    )
    {
        using Lease lease = Rent(modelId, pixels, cancellation);
        try
        {
            try
            {
                return work(lease.Session, input, output);
            }
            catch (Exception error) when (MayBeTheDevices(error) && devices.EnterInsteadOf(lease.Backend) is { } cpu)
            {
                string failed = lease.Backend.Kernels.Name;
                lease.MoveTo(cpu);
                if (error is DeviceException)
                    devices.GiveUp(error.Message);
                T result = work(lease.Session, input, output);

                // Only now is it known that the stream was not at fault.
                devices.GiveUp($"{failed} miscalculated");
                return result;
            }
        }
        catch (InvalidDataException invalid)
        {
            // Weights are read deep inside a call.
            throw Model.Invalid(invalid);
        }
        catch (DeviceException error)
        {
            throw Backends.Unavailable(error.Message, error);
        }
    }

    public void Dispose()
    {
        lock (lifetime)
        {
            if (disposed)
                return;
            disposed = true;
        }
        Leave();
    }

    /// <summary>A wrong result derails the entropy decoder, as a damaged file does.</summary>
    private static bool MayBeTheDevices(Exception error) => error is DeviceException or MlicException { Error: MlicError.Damaged };

    /// <summary>The codec counts as the first user, so the last to leave frees everything.</summary>
    private void Leave()
    {
        lock (lifetime)
        {
            if (--users > 0)
                return;
        }
        devices.Dispose();
        models.Dispose();
    }

    /// <summary>A back end and a session of it, for the length of one call.</summary>
    internal sealed class Lease(Engine engine, Model model, Backend backend, CancellationToken cancellation) : IDisposable
    {
        private Session? session;

        public Backend Backend { get; private set; } = backend;

        public Session Session
        {
            get
            {
                if (session is null)
                {
                    session = Backend.Take(model, cancellation);
                    (session.Executor.Cancellation, session.Executor.Observer) = (cancellation, engine.Observer);
                }
                return session;
            }
        }

        /// <summary>Leaves the back end for another, which has been entered.</summary>
        public void MoveTo(Backend other)
        {
            LeaveBackend();
            (Backend, session) = (other, null);
        }

        public void Dispose()
        {
            LeaveBackend();
            engine.Leave();
        }

        private void LeaveBackend()
        {
            if (session is not null)
                Backend.Return(session);
            Backend.Leave();
        }
    }
}
