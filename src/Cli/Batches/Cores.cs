using Mlic.Native.Imaging;

namespace Mlic.Native.Cli.Batches;

/// <summary>
/// Shares the cores among the pictures of a batch. A small picture takes one core, since it cannot keep more busy. A large one takes
/// them all, so that only one is in memory at a time.
/// </summary>
internal sealed class Cores(MlicCodec codec, CancellationToken cancellation) : IDisposable
{
    /// <summary>While one picture's kernels run, another is in the range coder, and a third is being read or written.</summary>
    private const int AtOnceOnAGpu = 3;

    private const long SmallPixels = 1 << 21;

    /// <summary>A core is as many shares as there are pictures on a GPU, so that either number divides the whole.</summary>
    private readonly SemaphoreSlim shares = new(codec.Threads * AtOnceOnAGpu);
    private readonly Lock queue = new();

    /// <summary>The most pictures that can be under way.</summary>
    public int MostAtOnce => Math.Max(codec.Threads, AtOnceOnAGpu);

    /// <summary>Does one picture's work on this thread. The work says how many pixels it has, which waits for its turn.</summary>
    /// <param name="waiting">The pictures that are left, this one included. The last few may as well use every core.</param>
    public T Run<T>(int waiting, Func<Action<long>, T> work)
    {
        int held = 0;
        try
        {
            return work(pixels =>
            {
                bool isAlone = !codec.RunsAhead && pixels <= SmallPixels && waiting >= codec.Threads;
                int wanted = codec.RunsAhead ? codec.Threads : AtOnceOnAGpu * (isAlone ? 1 : codec.Threads);
                lock (queue)
                {
                    for (; held < wanted; held++)
                        shares.Wait(cancellation);
                }
                Crew.WorksAlone = isAlone;
            });
        }
        finally
        {
            Crew.WorksAlone = false;
            if (held > 0)
                shares.Release(held);
        }
    }

    public void Dispose() => shares.Dispose();
}
