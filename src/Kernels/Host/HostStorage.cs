using System.Runtime.InteropServices;

[module: SkipLocalsInit]

namespace Mlic.Native.Kernels.Host;

/// <summary>Aligned native memory. It ends in spare words, so that a kernel may read a whole vector past its last channel.</summary>
internal sealed unsafe partial class HostStorage : Storage
{
    public const int SpareWords = 64;
    private const nuint HugePage = 2 << 20;
    private const int MadviseHugePage = 14;

    public HostStorage(long words)
    {
        Length = words;
        nuint bytes = checked((nuint)(words + SpareWords) * sizeof(int));
        Words = (int*)NativeMemory.AlignedAlloc(bytes, bytes >= HugePage ? HugePage : 64);
        if (bytes >= HugePage && OperatingSystem.IsLinux())
            _ = AdviseMemory(Words, bytes & ~(HugePage - 1), MadviseHugePage);
    }

    ~HostStorage() => NativeMemory.AlignedFree(Words);

    public int* Words { get; private set; }

    public long Length { get; }

    public static HostStorage CopyOf(ReadOnlySpan<int> words)
    {
        var storage = new HostStorage(words.Length);
        storage.Write(0, words);
        new Span<int>(storage.Words + words.Length, SpareWords).Clear();
        return storage;
    }

    public Span<int> Span(long offset, int count)
    {
        ObjectDisposedException.ThrowIf(Words == null, this);
        ArgumentOutOfRangeException.ThrowIfGreaterThan((ulong)offset + (uint)count, (ulong)Length);
        return new Span<int>(Words + offset, count);
    }

    public override void Write(long offset, ReadOnlySpan<int> words) => words.CopyTo(Span(offset, words.Length));

    public override void Read(long offset, Span<int> words) => Span(offset, words.Length).CopyTo(words);

    public override void Dispose()
    {
        NativeMemory.AlignedFree(Words);
        Words = null;
        GC.SuppressFinalize(this);
    }

    /// <summary>MADV_HUGEPAGE takes one page fault for 2 MiB rather than 512. It is only a hint.</summary>
    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int AdviseMemory(void* start, nuint bytes, int advice);
}
