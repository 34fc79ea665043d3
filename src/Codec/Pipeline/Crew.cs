using Mlic.Native.Kernels.Host;

namespace Mlic.Native.Pipeline;

/// <summary>Who does the host's share of a call, and what stops them.</summary>
internal readonly record struct Crew(int Threads, CancellationToken Cancellation)
{
    public void For(int count, ProgressRange progress, Action<int> task)
    {
        using var team = WorkerTeam.Join(count == 1 ? 1 : Threads);
        (Lock reporting, int done) = (new(), 0);
        team.For(count, index =>
        {
            task(index);
            lock (reporting)
                progress.Report(++done, count);
        });
    }
}
