using System.Collections.Concurrent;

namespace Mlic.Native.Pipeline;

/// <summary>
/// A back end with the sessions that calls have left. Its owner counts as its first user, and the last user to leave frees it.
/// </summary>
internal sealed class Backend(IKernels kernels, int threads)
{
    private readonly ConcurrentStack<Session> idle = new();
    private int users = 1;

    public IKernels Kernels { get; } = kernels;

    public void Enter() => Interlocked.Increment(ref users);

    public Session Take(Model model)
    {
        Session session = idle.TryPop(out Session? kept) ? kept : new Session(model, Kernels, threads);
        session.Model = model;
        return session;
    }

    public void Return(Session session)
    {
        session.Executor.Release(0);
        if (session.Executor.PooledBytes > Kernels.Granularity.RetainedBytes)
            session.Dispose();
        else
            idle.Push(session);
    }

    public void Leave()
    {
        if (Interlocked.Decrement(ref users) > 0)
            return;
        while (idle.TryPop(out Session? session))
            session.Dispose();
        Kernels.Dispose();
    }
}
