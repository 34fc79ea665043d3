using System.Buffers;
using Mlic.Native.Imaging;

namespace Mlic.Native.Format;

/// <summary>
/// Takes one .mlic file from a stream, or as much of it as there is. Memory grows with the bytes that arrive, never with those that a
/// header claims.
/// </summary>
internal sealed class FileInput
{
    private const int ChunkBytes = 1 << 16;

    private readonly ArrayBufferWriter<byte> buffer = new();
    private readonly Stream input;

    /// <summary>Null reads the header alone, within the default limits.</summary>
    private readonly MlicCodecOptions? limits;

    private long wanted = FileHeader.Magic.Length;
    private bool hasHeader;

    private FileInput(Stream input, MlicCodecOptions? limits)
    {
        ArgumentNullException.ThrowIfNull(input);
        (this.input, this.limits) = (input, limits);
    }

    public static ReadOnlyMemory<byte> ReadHeader(Stream input) => new FileInput(input, null).Read();

    public static ReadOnlyMemory<byte> ReadFile(Stream input, MlicCodecOptions limits) => new FileInput(input, limits).Read();

    public static Task<ReadOnlyMemory<byte>> ReadHeaderAsync(Stream input, CancellationToken cancellation) =>
        new FileInput(input, null).ReadAsync(cancellation);

    public static Task<ReadOnlyMemory<byte>> ReadFileAsync(Stream input, MlicCodecOptions limits, CancellationToken cancellation) =>
        new FileInput(input, limits).ReadAsync(cancellation);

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
        int count = (int)Math.Min(wanted, ChunkBytes);
        return buffer.GetMemory(count)[..count];
    }

    /// <summary>Counts what a read gave, and works out how much more to ask for.</summary>
    private void Take(int read)
    {
        buffer.Advance(read);
        wanted = read == 0 ? 0 : wanted - read;
        if (read == 0 || wanted > 0 || hasHeader)
            return;
        wanted = FileHeader.Missing(buffer.WrittenSpan, limits ?? new());
        if (wanted > 0 || limits is null)
            return;
        var header = FileHeader.Read(buffer.WrittenSpan, limits.MaxMetadataBytes);
        Limits.CheckPixels(header.Layout.Width, header.Layout.Height, limits.MaxPixels);
        (hasHeader, wanted) = (true, header.PayloadBytes);
    }
}
