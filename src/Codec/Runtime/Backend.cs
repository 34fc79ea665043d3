using System.Collections.Concurrent;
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
    private readonly ConcurrentStack<Session> idle = new();
    private readonly HashSet<Model> trusted = [];
    private int users = 1;

    public IKernels Kernels { get; } = kernels;

    public void Enter() => Interlocked.Increment(ref users);

    public Session Take(Model model, CancellationToken cancellation)
    {
        if (triesModels)
            Try(model, cancellation);
        Session session = idle.TryPop(out Session? kept) ? kept : new Session(model, Kernels, threads);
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
        if (isReusable)
            idle.Push(session);
        else
            session.Dispose();
    }

    public void Leave()
    {
        if (Interlocked.Decrement(ref users) > 0)
            return;
        while (idle.TryPop(out Session? session))
            session.Dispose();
        Kernels.Dispose();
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
