using System.Runtime.ExceptionServices;

namespace Mlic.Native.Kernels.Host;

/// <summary>Work in independent, numbered tasks.</summary>
internal interface IJob
{
    void Run(int task);
}

/// <summary>A job whose tasks are runs of positions.</summary>
internal interface IChunkedJob : IJob
{
    Chunks Chunks { get; }
}

/// <summary>
/// Threads that share a job's tasks with the caller. They spin briefly between jobs, since a wake-up costs more than a small
/// kernel, and a launch allocates nothing. A caller that finds the team busy works alone.
/// </summary>
internal sealed unsafe class WorkerTeam : IDisposable
{
    private static readonly List<WorkerTeam> Teams = [];
    private static readonly long SpinTicks = Stopwatch.Frequency / 1000;

    private readonly object alarm = new();
    private readonly Thread[] workers;
    private readonly TaskRanges ranges;
    private delegate*<void*, int, void> invoke;
    private void* job;
    private ExceptionDispatchInfo? failure;
    private int owned,
        sleepers,
        jobs,
        unfinished,
        users;
    private volatile bool isDismissed;

    private WorkerTeam(int threads)
    {
        Threads = threads;
        (workers, ranges) = (new Thread[threads - 1], new TaskRanges(threads));
        for (int i = 0; i < workers.Length; i++)
            (workers[i] = new Thread(number => Serve((int)number!)) { IsBackground = true, Name = "mlic worker" }).Start(i + 1);
    }

    /// <summary>Whether this thread keeps its jobs to itself, because the other cores have work of their own.</summary>
    [field: ThreadStatic]
    public static bool WorksAlone { get; set; }

    /// <summary>The caller included.</summary>
    public int Threads { get; }

    /// <summary>The threads that a job would get now.</summary>
    public int AtHand => WorksAlone || Volatile.Read(ref owned) != 0 ? 1 : Threads;

    /// <summary>The process's team of this size, which sleeps when idle. Each caller disposes of it once.</summary>
    public static WorkerTeam Join(int threads)
    {
        lock (Teams)
        {
            WorkerTeam? team = Teams.Find(known => known.Threads == threads);
            if (team is null)
                Teams.Add(team = new WorkerTeam(threads));
            team.users++;
            return team;
        }
    }

    /// <summary>The last user to leave ends the threads, and waits for them.</summary>
    public void Dispose()
    {
        lock (Teams)
        {
            if (--users > 0)
                return;
            Teams.Remove(this);
        }
        lock (alarm)
        {
            isDismissed = true;
            Monitor.PulseAll(alarm);
        }
        foreach (Thread worker in workers)
            worker.Join();
    }

    /// <summary>Runs every task and waits for them. Workers reach the job on this method's stack.</summary>
    public void Run<TJob>(TJob work, int count)
        where TJob : struct, IJob
    {
        if (count == 1 || AtHand == 1 || Interlocked.Exchange(ref owned, 1) != 0)
        {
            for (int task = 0; task < count; task++)
                work.Run(task);
            return;
        }

        invoke = &Invoke<TJob>;
        job = Unsafe.AsPointer(ref work);
        Share(count);
    }

    public void Run<TJob>(TJob work)
        where TJob : struct, IChunkedJob => Run(work, work.Chunks.Count);

    /// <summary>For coarse tasks, where a delegate's cost does not matter.</summary>
    public void For(int count, Action<int> task) => Run(new DelegateJob(task), count);

    private static void Invoke<TJob>(void* work, int task)
        where TJob : struct, IJob => Unsafe.AsRef<TJob>(work).Run(task);

    private void Share(int count)
    {
        unfinished = count;
        ranges.Deal(count);
        Interlocked.Increment(ref jobs);
        if (Volatile.Read(ref sleepers) > 0)
        {
            lock (alarm)
                Monitor.PulseAll(alarm);
        }

        Drain(0);
        var wait = default(SpinWait);
        while (Volatile.Read(ref unfinished) > 0)
            wait.SpinOnce(sleep1Threshold: -1);

        ExceptionDispatchInfo? thrown = Interlocked.Exchange(ref failure, null);
        Volatile.Write(ref owned, 0);
        thrown?.Throw();
    }

    /// <summary>A claimed task keeps its job open, so the job's fields are read only after the claim.</summary>
    private void Drain(int thread)
    {
        int done = 0;
        for (; ranges.TryTake(thread, out int task); done++)
        {
            try
            {
                invoke(job, task);
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
            }
        }
        if (done > 0)
            Interlocked.Add(ref unfinished, -done);
    }

    private void Serve(int thread)
    {
        while (!isDismissed)
        {
            int seen = Volatile.Read(ref jobs);
            Drain(thread);
            long deadline = Stopwatch.GetTimestamp() + SpinTicks;
            for (int spin = 1; Volatile.Read(ref jobs) == seen && Stopwatch.GetTimestamp() < deadline; spin++)
            {
                Thread.SpinWait(1);
                if (spin % 256 == 0)
                    Thread.Yield();
            }
            if (Volatile.Read(ref jobs) == seen)
                Sleep(seen);
        }
    }

    private void Sleep(int seen)
    {
        lock (alarm)
        {
            Interlocked.Increment(ref sleepers);
            if (Volatile.Read(ref jobs) == seen && !isDismissed)
                Monitor.Wait(alarm);
            Interlocked.Decrement(ref sleepers);
        }
    }

    private readonly struct DelegateJob(Action<int> action) : IJob
    {
        public void Run(int task) => action(task);
    }
}

/// <summary>Splits a tensor's positions into tasks of a worthwhile size.</summary>
internal readonly struct Chunks(int items, int workPerItem)
{
    private const int WorkPerTask = 16384;

    private readonly int size = Math.Max(1, WorkPerTask / workPerItem);

    public int Count => (items + size - 1) / size;

    public (int First, int End) this[int task] => (task * size, Math.Min(items, (task + 1) * size));
}
