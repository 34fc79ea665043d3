using Mlic.Native.Imaging;

namespace Mlic.Native.Cli.Batches;

/// <summary>
/// Shares the cores among the pictures of a batch. A small picture takes one core, since it cannot keep more busy. A large one takes
/// them all, so that only one is in memory at a time. A GPU takes as many as fit in its memory.
/// </summary>
internal sealed class Cores(MlicCodec codec, CancellationToken cancellation) : IDisposable
{
    private const long SmallPixels = 1 << 21;

    /// <summary>Any number of pictures that a GPU may have in flight divides this.</summary>
    private const int SharesOfCore = 840;

    private readonly SemaphoreSlim shares = new(codec.Threads * SharesOfCore);
    private readonly Lock queue = new();

    /// <summary>The most pictures that can be under way, with one that is being read. It grows if the codec starts a GPU.</summary>
    public int MostAtOnce => (codec.PicturesOnDevice(pixels: 0) ?? codec.Threads) + 1;

    /// <summary>Does one picture's work on this thread. The work says how many pixels it has, which waits for its turn.</summary>
    /// <param name="waiting">The pictures that are left, this one included. The last few may as well use every core.</param>
    public T Run<T>(int waiting, Func<Action<long>, T> work)
    {
        int held = 0;
        try
        {
            return work(pixels =>
            {
                int? onDevice = codec.PicturesOnDevice(pixels);
                bool isAlone = onDevice is null && pixels <= SmallPixels && waiting >= codec.Threads;
                int wanted = SharesOfCore * (isAlone ? 1 : codec.Threads) / (onDevice ?? 1);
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
