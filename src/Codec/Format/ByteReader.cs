using System.Buffers.Binary;
using System.IO.Hashing;

namespace Mlic.Native.Format;

/// <summary>Reads the fields of a stream.</summary>
/// <param name="isVerified">Whether a checksum has shown that all the bytes are there, so that running out of them is damage.</param>
internal ref struct ByteReader(ReadOnlySpan<byte> data, bool isVerified = false)
{
    private readonly ReadOnlySpan<byte> data = data;

    public int Position { get; private set; }

    public readonly bool IsAtEnd => Position == data.Length;

    public ReadOnlySpan<byte> Take(int count)
    {
        if (count > data.Length - Position)
            throw isVerified
                ? FileHeader.Damaged()
                : new MlicException(MlicError.Truncated, "it is cut short inside its header; get the whole file");
        Position += count;
        return data[(Position - count)..Position];
    }

    /// <summary>A number, and then that many bytes.</summary>
    public ReadOnlySpan<byte> Counted() => Take(Number());

    public uint Word() => BinaryPrimitives.ReadUInt32LittleEndian(Take(4));

    /// <summary>LEB128, below 2^31.</summary>
    public int Number()
    {
        long value = 0;
        for (int shift = 0; shift < 35; shift += 7)
        {
            byte next = Take(1)[0];
            value |= (long)(next & 0x7F) << shift;
            if (next < 0x80)
                return value <= int.MaxValue ? (int)value : throw FileHeader.Damaged();
        }
        throw FileHeader.Damaged();
    }

    /// <summary>Reads the checksum of all that was read since <paramref name="from"/>.</summary>
    public void Verify(int from)
    {
        if (Crc32.HashToUInt32(data[from..Position]) != Word())
            throw FileHeader.Damaged();
    }
}

/// <summary>Writes what <see cref="ByteReader"/> reads, into memory.</summary>
internal static class ByteWriter
{
    public static void WriteCounted(this BinaryWriter writer, ReadOnlySpan<byte> bytes)
    {
        writer.Write7BitEncodedInt(bytes.Length);
        writer.Write(bytes);
    }

    /// <summary>Writes nothing if the content is empty.</summary>
    public static void WriteSection(this BinaryWriter writer, int type, ReadOnlySpan<byte> content)
    {
        if (content.IsEmpty)
            return;
        writer.Write((byte)type);
        writer.WriteCounted(content);
    }

    public static ReadOnlySpan<byte> Written(this BinaryWriter writer) =>
        ((MemoryStream)writer.BaseStream).GetBuffer().AsSpan(0, (int)writer.BaseStream.Length);
}
