using Mlic.Native.Kernels.Host;

namespace Mlic.Native.Imaging;

/// <summary>Who does the host's share of a call, and what stops them.</summary>
internal readonly record struct Crew(int Threads, CancellationToken Cancellation)
{
    /// <inheritdoc cref="WorkerTeam.WorksAlone"/>
    public static bool WorksAlone
    {
        get => WorkerTeam.WorksAlone;
        set => WorkerTeam.WorksAlone = value;
    }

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
