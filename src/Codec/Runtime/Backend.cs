using System.Diagnostics;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Verification;

namespace Mlic.Native.Runtime;

/// <summary>
/// A back end with the sessions that calls have left. Its owner counts as its first user, and the last user to leave frees it.
/// </summary>
/// <param name="triesModels">Whether it must pass a <see cref="ModelTrial"/> before it gets a model's first picture.</param>
internal sealed class Backend(IKernels kernels, int threads, bool triesModels)
{
    /// <summary>What one small picture needs. Keeping so much spares a server that is seldom called the cost of new memory.</summary>
    private const long LastingBytes = 128L << 20;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    /// <summary>With the time at which each was returned, the latest last.</summary>
    private readonly List<(Session Session, long Since)> idle = [];
    private readonly HashSet<Model> trusted = [];
    private int users = 1;
    private bool isWatching;

    public IKernels Kernels { get; } = kernels;

    public void Enter() => Interlocked.Increment(ref users);

    public Session Take(Model model, CancellationToken cancellation)
    {
        if (triesModels)
            Try(model, cancellation);
        Session? session = null;
        lock (idle)
        {
            if (idle.Count > 0)
            {
                session = idle[^1].Session;
                idle.RemoveAt(idle.Count - 1);
            }
        }
        session ??= new Session(model, Kernels, threads);
        session.Model = model;
        return session;
    }

    /// <summary>
    /// Waits for whatever a cancelled or failed call had begun. A download would otherwise land in the next call's memory, and a kernel
    /// could write to a buffer that its owner has back.
    /// </summary>
    public void Return(Session session)
    {
        bool isReusable = session.Executor.PooledBytes <= Kernels.Granularity.RetainedBytes;
        try
        {
            session.Executor.Kernels.Synchronize();
        }
        catch (DeviceException)
        {
            // The call has an error of its own to report.
            isReusable = false;
        }
        session.Executor.Release(0);
        if (!isReusable)
        {
            session.Dispose();
            return;
        }
        lock (idle)
        {
            idle.Add((session, Stopwatch.GetTimestamp()));
            Watch();
        }
    }

    public void Leave()
    {
        if (Interlocked.Decrement(ref users) > 0)
            return;
        lock (idle)
        {
            idle.ForEach(each => each.Session.Dispose());
            idle.Clear();
        }
        Kernels.Dispose();
    }

    private bool IsSpare(int index) => index < idle.Count - 1 || idle[index].Session.Executor.PooledBytes > LastingBytes;

    /// <summary>Comes back to free the sessions that no call has wanted, for as long as there are any to spare.</summary>
    private void Watch()
    {
        if (isWatching || idle.Count == 0 || !IsSpare(0))
            return;
        isWatching = true;
        Task.Delay(Patience).ContinueWith(_ => FreeSpare(), TaskScheduler.Default);
    }

    private void FreeSpare()
    {
        lock (idle)
        {
            isWatching = false;
            while (idle.Count > 0 && IsSpare(0) && Stopwatch.GetElapsedTime(idle[0].Since) >= Patience / 2)
            {
                using Session spare = idle[0].Session;
                idle.RemoveAt(0);
            }
            Watch();
        }
    }

    private void Try(Model model, CancellationToken cancellation)
    {
        lock (trusted)
        {
            if (trusted.Contains(model))
                return;
            if (ModelTrial.Fault(Kernels, model, threads, cancellation) is { } fault)
                throw new DeviceException($"{Kernels.Name} failed the known-answer test of the model {model.Id}: {fault}");
            trusted.Add(model);
        }
    }
}
