using System.Buffers.Binary;
using System.IO.Hashing;

namespace Mlic.Native.Container;

/// <summary>All of a .mlic file that precedes the range coder's bytes, as docs/format.md defines it.</summary>
internal sealed record StreamHeader
{
    public const int Version = 1;

    /// <summary>No side is longer than this, whatever the limits.</summary>
    public const int LongestSide = 1 << 20;

    private const int GrayFlag = 1,
        DeepFlag = 2;

    /// <summary>A decoder may skip a section whose type it does not know only if the type has this bit.</summary>
    private const int Optional = 0x80;

    private enum Section
    {
        Alpha = 1,
        Icc = Optional | 1,
        Exif = Optional | 2,
        Xmp = Optional | 3,
    }

    public static ReadOnlySpan<byte> Magic => "MLIC"u8;

    public required PixelLayout Layout { get; init; }

    public required ulong ModelId { get; init; }

    public string ModelName => Format(ModelId);

    public required Step Step { get; init; }

    public required MlicMetadata Metadata { get; init; }

    /// <summary>The compressed alpha plane, or nothing.</summary>
    public ReadOnlyMemory<byte> Alpha { get; init; }

    public int PayloadBytes { get; init; }

    public uint PayloadChecksum { get; init; }

    public uint LatentChecksum { get; init; }

    /// <summary>Set by <see cref="Read"/>: where the payload starts.</summary>
    public int Length { get; private init; }

    public static string Format(ulong modelId) => modelId.ToString("x16", System.Globalization.CultureInfo.InvariantCulture);

    /// <summary>Parses and verifies a header. The payload need not be there.</summary>
    public static StreamHeader Read(ReadOnlySpan<byte> data, int maxMetadataBytes)
    {
        if (!data.StartsWith(Magic[..Math.Min(data.Length, Magic.Length)]) || data.IsEmpty)
            throw new MlicException(MlicError.NotMlic, data.IsEmpty ? "it is empty" : "it is not a .mlic file");
        var reader = new Reader(data);
        reader.Take(Magic.Length);
        int version = reader.Take(1)[0];
        if (version != Version)
            throw version > Version ? Newer($"has format version {version}, and this release reads up to {Version}") : Damaged();

        // The fixed fields have their own checksum, so that a damaged length is not mistaken for a cut file.
        int flags = reader.Take(1)[0],
            width = reader.Number(),
            height = reader.Number(),
            step = reader.Number();
        ulong modelId = BinaryPrimitives.ReadUInt64LittleEndian(reader.Take(8));
        int sectionBytes = reader.Number(),
            payloadBytes = reader.Number();
        uint latentChecksum = reader.Word(),
            payloadChecksum = reader.Word();
        reader.Verify(from: 0);
        if ((flags & ~(GrayFlag | DeepFlag)) != 0)
            throw Newer("uses a feature that this release does not know");
        if (width is < 1 or > LongestSide || height is < 1 or > LongestSide || !new Step(step).IsValid)
            throw Damaged();

        (MlicMetadata metadata, byte[] alpha) = ReadSections(ref reader, sectionBytes, maxMetadataBytes);
        return new StreamHeader
        {
            Layout = new PixelLayout(width, height, PixelFormats.Of((flags & GrayFlag) != 0, alpha.Length > 0, (flags & DeepFlag) != 0)),
            ModelId = modelId,
            Step = new Step(step),
            Metadata = metadata,
            Alpha = alpha,
            PayloadBytes = payloadBytes,
            PayloadChecksum = payloadChecksum,
            LatentChecksum = latentChecksum,
            Length = reader.Position,
        };
    }

    /// <summary>How many more bytes a header needs at the least. Zero once it is whole, or once it is plainly not one.</summary>
    public static long Missing(ReadOnlySpan<byte> data)
    {
        if (!data.StartsWith(Magic) || (data.Length > Magic.Length && data[Magic.Length] != Version))
            return 0;
        // Past the flags: three numbers, the model's id, two numbers, three checksums.
        int position = Magic.Length + 2,
            sectionsAt = 0;
        for (int number = 0; number < 5; number++)
        {
            position += number == 3 ? 8 : 0;
            sectionsAt = number == 3 ? position : sectionsAt;
            int last = position < data.Length ? data[position..].IndexOfAnyInRange((byte)0, (byte)0x7F) : -1;
            if (last < 0)
                return data.Length - position > 5 ? 0 : Math.Max(1, position + 1 - data.Length);
            position += last + 1;
        }
        position += 12;
        if (position > data.Length)
            return position - data.Length;
        if (Crc32.HashToUInt32(data[..(position - 4)]) != BinaryPrimitives.ReadUInt32LittleEndian(data[(position - 4)..]))
            return 0;
        long sectionBytes = new Reader(data[sectionsAt..]).Number();
        return position + (sectionBytes > 0 ? sectionBytes + 4 : 0) - data.Length;
    }

    public static MlicException Damaged() =>
        new(MlicError.Damaged, "it is damaged: its bytes are not those that were written; get another copy");

    /// <summary>The whole file: this header, with the payload's length and checksum, then the payload.</summary>
    public byte[] Write(ReadOnlySpan<byte> payload)
    {
        using var sections = new BinaryWriter(new MemoryStream());
        foreach (
            (Section type, ReadOnlyMemory<byte> content) in new[]
            {
                (Section.Alpha, Alpha),
                (Section.Icc, Metadata.Icc),
                (Section.Exif, Metadata.Exif),
                (Section.Xmp, Metadata.Xmp),
            }
        )
        {
            if (content.IsEmpty)
                continue;
            sections.Write((byte)type);
            sections.Write7BitEncodedInt(content.Length);
            sections.Write(content.Span);
        }
        int sectionBytes = (int)sections.BaseStream.Length;
        if (sectionBytes > 0)
            sections.Write(Crc32.HashToUInt32(Written(sections)));

        using var fields = new BinaryWriter(new MemoryStream());
        fields.Write(Magic);
        fields.Write((byte)Version);
        fields.Write((byte)((Layout.Format.IsGray() ? GrayFlag : 0) | (Layout.Format.IsDeep() ? DeepFlag : 0)));
        fields.Write7BitEncodedInt(Layout.Width);
        fields.Write7BitEncodedInt(Layout.Height);
        fields.Write7BitEncodedInt(Step.Units);
        fields.Write(ModelId);
        fields.Write7BitEncodedInt(sectionBytes);
        fields.Write7BitEncodedInt(payload.Length);
        fields.Write(LatentChecksum);
        fields.Write(Crc32.HashToUInt32(payload));
        fields.Write(Crc32.HashToUInt32(Written(fields)));
        return [.. Written(fields), .. Written(sections), .. payload];
    }

    public MlicInfo ToInfo() => new(Layout, ModelName, Step.Value, Metadata, (long)Length + PayloadBytes);

    private static (MlicMetadata Metadata, byte[] Alpha) ReadSections(ref Reader file, int length, int maxMetadataBytes)
    {
        (MlicMetadata metadata, byte[] alpha) = (new(), []);
        if (length == 0)
            return (metadata, alpha);
        int start = file.Position;
        var reader = new Reader(file.Take(length), isVerified: true);
        file.Verify(start);
        while (reader.Position < length)
        {
            var type = (Section)reader.Take(1)[0];
            ReadOnlySpan<byte> content = reader.Take(reader.Number());
            if (type is Section.Icc or Section.Exif or Section.Xmp && metadata.ByteCount + content.Length > maxMetadataBytes)
                throw new MlicException(MlicError.LimitExceeded, $"its metadata is larger than the limit of {maxMetadataBytes} bytes");
            switch (type)
            {
                case Section.Alpha:
                    alpha = content.ToArray();
                    break;
                case Section.Icc:
                    metadata = metadata with { Icc = content.ToArray() };
                    break;
                case Section.Exif:
                    metadata = metadata with { Exif = content.ToArray() };
                    break;
                case Section.Xmp:
                    metadata = metadata with { Xmp = content.ToArray() };
                    break;
                case < (Section)Optional:
                    throw Newer($"needs a section of type {(int)type}, which this release does not know");
            }
        }
        return (metadata, alpha);
    }

    private static ReadOnlySpan<byte> Written(BinaryWriter writer) =>
        ((MemoryStream)writer.BaseStream).GetBuffer().AsSpan(0, (int)writer.BaseStream.Length);

    private static MlicException Newer(string what) => new(MlicError.NewerVersion, $"it {what}; update mlic");

    /// <param name="isVerified">Whether a checksum has shown that all the bytes are there, so that running out of them is damage.</param>
    private ref struct Reader(ReadOnlySpan<byte> data, bool isVerified = false)
    {
        private readonly ReadOnlySpan<byte> data = data;

        public int Position { get; private set; }

        public ReadOnlySpan<byte> Take(int count)
        {
            if (count > data.Length - Position)
                throw isVerified
                    ? Damaged()
                    : new MlicException(MlicError.Truncated, "it is cut short inside its header; get the whole file");
            Position += count;
            return data[(Position - count)..Position];
        }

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
                    return value <= int.MaxValue ? (int)value : throw Damaged();
            }
            throw Damaged();
        }

        /// <summary>Reads the checksum of all that was read since <paramref name="from"/>.</summary>
        public void Verify(int from)
        {
            if (Crc32.HashToUInt32(data[from..Position]) != Word())
                throw Damaged();
        }
    }
}
