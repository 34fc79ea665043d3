using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;
using System.Text;

namespace Mlic.Native.Pictures;

/// <summary>PNG's container.</summary>
internal static class PngChunks
{
    public static ReadOnlySpan<byte> Signature => [0x89, (byte)'P', (byte)'N', (byte)'G', 13, 10, 26, 10];

    public static ReadOnlySpan<byte> XmpKeyword => "XML:com.adobe.xmp\0"u8;

    /// <summary>The chunks by type. An ancillary one with a wrong checksum is left out, as viewers do.</summary>
    public static ILookup<string, ReadOnlyMemory<byte>> Read(ReadOnlyMemory<byte> file)
    {
        if (!file.Span.StartsWith(Signature))
            throw new InvalidDataException("its signature is altered, as by a transfer in text mode");
        var chunks = new List<(string Type, ReadOnlyMemory<byte> Content)>();
        for (int at = Signature.Length, length; at < file.Length && chunks is not [.., ("IEND", _)]; at += 12 + length)
        {
            length = at + 12 <= file.Length ? BinaryPrimitives.ReadInt32BigEndian(file.Span[at..]) : -1;
            if (length < 0 || length > file.Length - at - 12)
                throw new InvalidDataException("it is cut short");
            string type = Encoding.Latin1.GetString(file.Span.Slice(at + 4, 4));
            if (
                Crc32.HashToUInt32(file.Span.Slice(at + 4, 4 + length))
                == BinaryPrimitives.ReadUInt32BigEndian(file.Span[(at + 8 + length)..])
            )
                chunks.Add((type, file.Slice(at + 8, length)));
            else if (!char.IsLower(type[0]))
                throw new InvalidDataException($"its {type} chunk has the wrong checksum");
        }
        return chunks.ToLookup(chunk => chunk.Type, chunk => chunk.Content);
    }

    public static void Write(Stream output, string type, ReadOnlySpan<byte> content)
    {
        byte[] name = Encoding.ASCII.GetBytes(type);
        var checksum = new Crc32();
        checksum.Append(name);
        checksum.Append(content);
        output.Write(BigEndian(content.Length));
        output.Write(name);
        output.Write(content);
        output.Write(BigEndian((int)checksum.GetCurrentHashAsUInt32()));
    }

    public static byte[] BigEndian(params ReadOnlySpan<int> values)
    {
        var bytes = new byte[4 * values.Length];
        for (int i = 0; i < values.Length; i++)
            BinaryPrimitives.WriteInt32BigEndian(bytes.AsSpan(4 * i), values[i]);
        return bytes;
    }

    public static byte[] Deflate(ReadOnlySpan<byte> bytes, CompressionLevel level = CompressionLevel.Optimal)
    {
        var compressed = new MemoryStream();
        using (var zlib = new ZLibStream(compressed, level))
            zlib.Write(bytes);
        return compressed.ToArray();
    }

    /// <summary>Inflates at most <paramref name="limit"/> bytes. Memory grows only with what really comes out.</summary>
    public static ReadOnlyMemory<byte> Inflate(byte[] compressed, long limit)
    {
        using var zlib = new ZLibStream(new MemoryStream(compressed), CompressionMode.Decompress);
        var bytes = new MemoryStream((int)Math.Min(limit, Math.Min(4L * compressed.Length, Array.MaxLength)));
        var buffer = new byte[1 << 16];
        for (int read; bytes.Length < limit && (read = zlib.Read(buffer, 0, (int)Math.Min(buffer.Length, limit - bytes.Length))) > 0;)
            bytes.Write(buffer, 0, read);
        return bytes.GetBuffer().AsMemory(0, (int)bytes.Length);
    }
}
