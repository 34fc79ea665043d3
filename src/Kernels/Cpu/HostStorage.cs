using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

[module: SkipLocalsInit]

namespace Mlic.Native.Kernels.Cpu;

/// <summary>Aligned native memory. It ends in spare words, so that a kernel may read a whole vector past its last channel.</summary>
internal sealed unsafe partial class HostStorage : Storage
{
    public const int SpareWords = 64;
    private const nuint HugePage = 2 << 20;

    public HostStorage(long words)
    {
        Length = words;
        nuint bytes = checked((nuint)(words + SpareWords) * sizeof(int));
        Words = (int*)NativeMemory.AlignedAlloc(bytes, bytes >= HugePage ? HugePage : 64);
        if (bytes >= HugePage && OperatingSystem.IsLinux())
            _ = AdviseMemory(Words, bytes & ~(HugePage - 1), advice: 14);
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

    /// <summary>Advice 14, MADV_HUGEPAGE, takes one page fault for 2 MiB rather than 512. It is only a hint.</summary>
    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int AdviseMemory(void* start, nuint bytes, int advice);
}

/// <summary>Read-only memory that every kernel shares.</summary>
internal static unsafe class Constants
{
    private static readonly HostStorage ZeroStorage = HostStorage.CopyOf(new int[Convolution.MaxInputs]);

    /// <summary>What an absent position reads as.</summary>
    public static readonly int* Zeros = ZeroStorage.Words;

    public static readonly int* Tables = (int*)Unsafe.AsPointer(ref FunctionTables.Words[0]);
}

/// <summary>Each thread's working memory. A task carves it up, and owns it until it returns.</summary>
internal unsafe ref struct Scratch
{
    [ThreadStatic]
    private static HostStorage? storage;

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
    }

    /// <summary>Rounds up to whole cache lines, which are also whole vectors.</summary>
    public static int Align(int words) => (words + 15) & ~15;

    public int* Take(int words)
    {
        int* start = next;
        next += Align(words);
        return start;
    }
}
