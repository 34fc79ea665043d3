namespace Mlic.Native.Kernels.Host;

/// <summary>Each thread's working memory. A task carves it up, and owns it until it returns.</summary>
internal unsafe ref struct Scratch
{
    [ThreadStatic]
    private static HostStorage? storage;

    private readonly int* end;
    private int* next;

    public Scratch(long words)
    {
        words += 1024;
        if (storage is null || storage.Length < words)
        {
            storage?.Dispose();
            storage = new HostStorage(Math.Max(words + words / 4, 1 << 19));
        }
        next = storage.Words;
        end = next + words;
    }

    /// <summary>Rounds up to whole cache lines, which are also whole vectors.</summary>
    public static int Align(int words) => (words + 15) & ~15;

    /// <summary>
    /// The first whole cache line in some stack memory, which needs 16 spare words. A vector that straddles two is slow to store.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public static int* Align(int* words) => (int*)(((nint)words + 63) & ~63);

    public int* Take(int words)
    {
        int* start = next;
        next += Align(words);
        Debug.Assert(next <= end, "A task takes no more scratch memory than it asked for.");
        return start;
    }
}
