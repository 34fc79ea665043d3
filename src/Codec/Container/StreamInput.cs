using Mlic.Native.Pipeline;

namespace Mlic.Native.Container;

/// <summary>Takes one .mlic file from a stream. Memory grows with the bytes that arrive, never with those that a header claims.</summary>
internal static class StreamInput
{
    /// <summary>The header's bytes, or as many as there are.</summary>
    public static ReadOnlySpan<byte> ReadHeader(Stream input) => Contents(ReadHeaderBytes(input));

    /// <summary>The file's bytes, or as many as there are.</summary>
    public static ReadOnlySpan<byte> ReadFile(Stream input, MlicCodecOptions limits)
    {
        MemoryStream buffer = ReadHeaderBytes(input);
        var header = StreamHeader.Read(Contents(buffer), limits.MaxMetadataBytes);
        Limits.CheckPixels(header.Layout.Width, header.Layout.Height, limits.MaxPixels);
        Append(input, buffer, header.PayloadBytes);
        return Contents(buffer);
    }

    private static MemoryStream ReadHeaderBytes(Stream input)
    {
        ArgumentNullException.ThrowIfNull(input);
        var buffer = new MemoryStream();
        for (long missing = StreamHeader.Magic.Length; missing > 0 && Append(input, buffer, missing);)
            missing = StreamHeader.Missing(Contents(buffer));
        return buffer;
    }

    private static bool Append(Stream input, MemoryStream buffer, long count)
    {
        Span<byte> chunk = stackalloc byte[4096];
        for (int read; count > 0; count -= read)
        {
            read = input.Read(chunk[..(int)Math.Min(count, chunk.Length)]);
            if (read == 0)
                return false;
            buffer.Write(chunk[..read]);
        }
        return true;
    }

    private static ReadOnlySpan<byte> Contents(MemoryStream buffer) => buffer.GetBuffer().AsSpan(0, (int)buffer.Length);
}
