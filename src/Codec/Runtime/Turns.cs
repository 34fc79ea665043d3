namespace Mlic.Native.Runtime;

/// <summary>Lets calls begin in the order of their coming, while there are cores and memory for them.</summary>
/// <param name="budget">In bytes.</param>
/// <param name="mostAtOnce">By their pixels. More calls than cores would only take turns on them, each with its own memory.</param>
internal sealed class Turns(long budget, Func<long, int> mostAtOnce)
{
    /// <summary>What a call of a built-in model was measured to need, at the least and for each pixel.</summary>
    private const long BytesPerCall = 128L << 20,
        BytesPerPixel = 24;

    /// <summary>
    /// Whether this thread is within a turn. A call that a progress report makes must not wait for the call that reports.
    /// </summary>
    [ThreadStatic]
    private static bool isWithin;

    private readonly LinkedList<Turn> waiting = [];
    private long taken;
    private int running;

    /// <summary>Waits on this thread. Null if it has a turn already.</summary>
    public Turn? Take(long pixels, CancellationToken cancellation) =>
        isWithin ? null : Queue(pixels, cancellation).GetAwaiter().GetResult().Enter();

    /// <summary>Waits with no thread, and then works on one of the pool.</summary>
    public async Task<T> RunAsync<T>(long pixels, Func<T> work, CancellationToken cancellation)
    {
        Turn turn = await Queue(pixels, cancellation).ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        using (turn.Enter())
            return work();
    }

    private Task<Turn> Queue(long pixels, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        var turn = new Turn(this, pixels);
        lock (waiting)
        {
            waiting.AddLast(turn);
            Admit();
        }
        turn.Watch = cancellation.Register(() =>
        {
            lock (waiting)
            {
                if (waiting.Remove(turn))
                    turn.Granted.SetCanceled(cancellation);
                Admit();
            }
        });
        return turn.Granted.Task;
    }

    private void Admit()
    {
        while (waiting.First?.Value is { } next && (running == 0 || (running < mostAtOnce(next.Pixels) && taken + next.Bytes <= budget)))
        {
            waiting.RemoveFirst();
            (running, taken) = (running + 1, taken + next.Bytes);
            next.Granted.SetResult(next);
        }
    }

    /// <summary>One call's place. The thread that enters it disposes of it.</summary>
    internal sealed class Turn(Turns turns, long pixels) : IDisposable
    {
        public long Pixels => pixels;

        public long Bytes => BytesPerCall + BytesPerPixel * pixels;

        public TaskCompletionSource<Turn> Granted { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public CancellationTokenRegistration Watch { get; set; }

        public Turn Enter()
        {
            isWithin = true;
            return this;
        }

        public void Dispose()
        {
            isWithin = false;
            Watch.Dispose();
            lock (turns.waiting)
            {
                (turns.running, turns.taken) = (turns.running - 1, turns.taken - Bytes);
                turns.Admit();
            }
        }
    }
}
