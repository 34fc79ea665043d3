using System.IO.Compression;
using System.IO.Hashing;
using System.Text;

namespace Mlic.Native.Pictures.Formats;

/// <param name="Whole">With its length, type and checksum.</param>
internal sealed record PngChunk(string Type, ReadOnlyMemory<byte> Whole)
{
    public ReadOnlyMemory<byte> Content => Whole[8..^4];

    public bool IsCritical => !char.IsLower(Type[0]);

    public bool IsSound => Crc32.HashToUInt32(Whole.Span[4..^4]) == (uint)BigEndian.Word(Whole.Span[^4..]);
}

/// <summary>PNG's container.</summary>
internal static class PngChunks
{
    public static ReadOnlySpan<byte> Signature => [0x89, (byte)'P', (byte)'N', (byte)'G', 13, 10, 26, 10];

    /// <summary>The chunks up to the last, that one included.</summary>
    public static IEnumerable<PngChunk> Read(ReadOnlyMemory<byte> file)
    {
        if (!file.Span.StartsWith(Signature))
            throw new InvalidDataException("its signature is altered, as by a transfer in text mode");
        string? type = null;
        for (int at = Signature.Length, length; at < file.Length && type != "IEND"; at += 12 + length)
        {
            length = at <= file.Length - 12 ? BigEndian.Word(file.Span[at..]) : -1;
            if (length < 0 || length > file.Length - at - 12)
                throw new InvalidDataException("it is cut short");
            yield return new(type = Encoding.Latin1.GetString(file.Span.Slice(at + 4, 4)), file.Slice(at, 12 + length));
        }
    }

    public static void Write(Stream output, string type, ReadOnlySpan<byte> content)
    {
        byte[] name = Encoding.ASCII.GetBytes(type);
        var checksum = new Crc32();
        checksum.Append(name);
        checksum.Append(content);
        output.Write(BigEndian.Words(content.Length));
        output.Write(name);
        output.Write(content);
        output.Write(BigEndian.Words((int)checksum.GetCurrentHashAsUInt32()));
    }

    public static byte[] Deflate(ReadOnlySpan<byte> bytes)
    {
        var compressed = new MemoryStream();
        using (var zlib = new ZLibStream(compressed, CompressionLevel.Optimal))
            zlib.Write(bytes);
        return compressed.ToArray();
    }
}
