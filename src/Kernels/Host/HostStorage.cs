[module: SkipLocalsInit]

namespace Mlic.Native.Kernels.Host;

/// <summary>Aligned native memory. It ends in spare words, so that a kernel may read a whole vector past its last channel.</summary>
internal sealed unsafe class HostStorage : Storage
{
    public const int SpareWords = 64;

    private readonly nuint bytes;

    public HostStorage(long words)
    {
        Length = words;
        bytes = checked((nuint)(words + SpareWords) * sizeof(int));
        Words = (int*)Pages.Allocate(bytes);
    }

    ~HostStorage() => Pages.Free(Words, bytes);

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
        Pages.Free(Words, bytes);
        Words = null;
        GC.SuppressFinalize(this);
    }
}
