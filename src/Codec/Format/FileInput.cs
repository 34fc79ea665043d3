using System.Buffers;
using Mlic.Native.Imaging;

namespace Mlic.Native.Format;

/// <summary>
/// Takes one .mlic file from a stream, or as much of it as there is. Memory grows with the bytes that the stream has, never with those that
/// a header claims. If the stream can seek, the chunks that a scale or a region does not need are left as zeros.
/// </summary>
internal sealed class FileInput
{
    private const int BytesPerRead = 1 << 16;

    private readonly ArrayBufferWriter<byte> buffer = new();
    private readonly Stream input;

    /// <summary>Null reads the header alone, within the default limits.</summary>
    private readonly (MlicCodecOptions Limits, DecodeOptions Options)? decoding;

    /// <summary>Once the header is known: what is left to read of the payload. The last is its end.</summary>
    private Queue<Chunk>? chunks;
    private int headerBytes;
    private long wanted = FileHeader.Magic.Length;

    private FileInput(Stream input, (MlicCodecOptions, DecodeOptions)? decoding)
    {
        ArgumentNullException.ThrowIfNull(input);
        this.input = input;
        this.decoding = decoding;
    }

    public static ReadOnlyMemory<byte> ReadHeader(Stream input) => new FileInput(input, null).Read();

    public static ReadOnlyMemory<byte> ReadFile(Stream input, MlicCodecOptions limits, DecodeOptions options) =>
        new FileInput(input, (limits, options)).Read();

    public static Task<ReadOnlyMemory<byte>> ReadHeaderAsync(Stream input, CancellationToken cancellation) =>
        new FileInput(input, null).ReadAsync(cancellation);

    public static Task<ReadOnlyMemory<byte>> ReadFileAsync(
        Stream input,
        MlicCodecOptions limits,
        DecodeOptions options,
        CancellationToken cancellation
    ) => new FileInput(input, (limits, options)).ReadAsync(cancellation);

    private ReadOnlyMemory<byte> Read()
    {
        while (wanted > 0)
            Take(input.Read(Room().Span));
        return buffer.WrittenMemory;
    }

    private async Task<ReadOnlyMemory<byte>> ReadAsync(CancellationToken cancellation)
    {
        while (wanted > 0)
            Take(await input.ReadAsync(Room(), cancellation).ConfigureAwait(false));
        return buffer.WrittenMemory;
    }

    private Memory<byte> Room()
    {
        int count = (int)Math.Min(wanted, BytesPerRead);
        return buffer.GetMemory(count)[..count];
    }

    /// <summary>Counts what a read gave, and works out how much more to ask for.</summary>
    private void Take(int read)
    {
        buffer.Advance(read);
        wanted = read == 0 ? 0 : wanted - read;
        if (read == 0 || wanted > 0)
            return;
        if (chunks is null)
        {
            wanted = FileHeader.Missing(buffer.WrittenSpan, decoding?.Limits ?? new());
            if (wanted > 0 || decoding is not var (limits, options))
                return;
            var header = FileHeader.Read(buffer.WrittenSpan, limits.MaxMetadataBytes);
            Limits.CheckPixels(header.Layout.Width, header.Layout.Height, limits.MaxPixels);
            headerBytes = header.Length;
            chunks = new([
                .. input.CanSeek ? header.Needed(Framing.Of(header.Layout, options)) : [new(0, header.PayloadBytes)],
                new(header.PayloadBytes, 0),
            ]);
        }
        while (wanted == 0 && chunks.TryDequeue(out Chunk next))
        {
            Skip((long)headerBytes + next.Start - buffer.WrittenCount, isKept: chunks.Count > 0);
            wanted = next.Length;
        }
    }

    private void Skip(long bytes, bool isKept)
    {
        int count = bytes > 0 ? (int)Math.Min(bytes, input.Length - input.Position) : 0;
        if (count <= 0)
            return;
        input.Seek(count, SeekOrigin.Current);
        if (!isKept)
            return;
        buffer.GetSpan(count)[..count].Clear();
        buffer.Advance(count);
    }
}
