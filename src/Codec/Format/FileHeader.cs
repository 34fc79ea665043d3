using System.Buffers.Binary;
using System.Drawing;
using System.IO.Hashing;
using Mlic.Native.Imaging;

namespace Mlic.Native.Format;

/// <summary>All of a .mlic file that precedes its payload, as docs/format.md defines it.</summary>
internal sealed record FileHeader
{
    /// <summary>The one that the encoder writes.</summary>
    public const int NewestVersion = 3;

    private const int GrayFlag = 1,
        DeepFlag = 2,
        AlphaFlag = 4;

    /// <summary>A decoder may skip a section whose type it does not know only if the type has this bit.</summary>
    private const int Optional = 0x80;

    private enum Section
    {
        BrotliAlpha = 1,
        Alpha = 2,
        Parts = 3,
        Index = 4,
    }

    public static ReadOnlySpan<byte> Magic => "MLIC"u8;

    public required PixelLayout Layout { get; init; }

    public required ulong ModelId { get; init; }

    public string ModelName => Format(ModelId);

    public required Step Step { get; init; }

    public required MlicMetadata Metadata { get; init; }

    /// <summary>Alpha as a layer of its own. Nothing if there is none, or if the payload's layer has it.</summary>
    public ReadOnlyMemory<byte> Alpha { get; init; }

    /// <summary>Alpha as version 1 has it, or nothing. It is only ever read.</summary>
    public ReadOnlyMemory<byte> BrotliAlpha { get; private init; }

    /// <summary>Null if the base is the whole picture, over the whole range of its samples.</summary>
    public FileParts? Parts { get; init; }

    /// <summary>The part of the picture that the learned transform gives. It may be empty.</summary>
    public Rectangle Base => Parts?.Base ?? Bounds;

    public Rectangle Bounds => new(0, 0, Layout.Width, Layout.Height);

    /// <summary>Null if the payload is one chunk, and its base one region.</summary>
    public FileIndex? Index { get; init; }

    /// <summary>Over the padded base.</summary>
    public TileGrid Regions => Index?.Regions ?? new(Limits.Padded(Base.Size), Limits.Padded(Base.Size));

    /// <summary>Before version 3, the model decides instead.</summary>
    public TileChoice Tiles { get; init; }

    /// <summary>The largest value of a colour sample.</summary>
    public int Peak => Parts?.Peak ?? Layout.Format.Peak();

    /// <summary>The payload's last bytes are the pixel layer's.</summary>
    public int LayerBytes => Parts?.LayerBytes ?? 0;

    public int BaseBytes => PayloadBytes - LayerBytes;

    public int Version { get; init; } = NewestVersion;

    /// <summary>Whether the base is one range-coded sequence, as it is before version 3.</summary>
    public bool IsSerial => Version < 3;

    /// <summary>Whether the base and its regions are within the bounds of version 3.</summary>
    public bool BaseFits =>
        IsSerial
        || (
            Regions.Tile.Width / FileIndex.Unit * (Regions.Tile.Height / FileIndex.Unit) <= FileIndex.LargestRegion
            && (Base.X | Base.Y) % BlockGrid.Side == 0
        );

    public int PayloadBytes { get; init; }

    public uint PayloadChecksum { get; init; }

    /// <summary>From version 3 on, each region has its own instead.</summary>
    public uint LatentChecksum { get; init; }

    /// <summary>Set by <see cref="Read"/>: where the payload starts.</summary>
    public int Length { get; private init; }

    public static string Format(ulong modelId) => modelId.ToString("x16", System.Globalization.CultureInfo.InvariantCulture);

    /// <summary>Whether a text spells a model's id, in either case.</summary>
    public static bool Spells(string text, ulong modelId) => Format(modelId).Equals(text, StringComparison.OrdinalIgnoreCase);

    /// <summary>Parses and verifies a header. The payload need not be there.</summary>
    public static FileHeader Read(ReadOnlySpan<byte> data, int maxMetadataBytes)
    {
        if (!data.StartsWith(Magic[..Math.Min(data.Length, Magic.Length)]) || data.IsEmpty)
            throw new MlicException(MlicError.NotMlic, data.IsEmpty ? "it is empty" : "it is not a .mlic file");
        var reader = new ByteReader(data);
        reader.Take(Magic.Length);
        int version = reader.Take(1)[0];
        if (version is < 1 or > NewestVersion)
            throw version == 0 ? Damaged() : Newer($"has format version {version}, and this release reads up to {NewestVersion}");

        // The fixed fields have their own checksum, so that a damaged length is not mistaken for a cut file.
        int flags = reader.Take(1)[0],
            width = reader.Number(),
            height = reader.Number(),
            step = reader.Number();
        ulong modelId = BinaryPrimitives.ReadUInt64LittleEndian(reader.Take(8));
        int sectionBytes = reader.Number(),
            payloadBytes = reader.Number();
        var tiles = TileChoice.Of(version < 3 ? default : reader.Take(1)[0]);
        uint latentChecksum = version < 3 ? reader.Word() : 0,
            payloadChecksum = reader.Word();
        reader.Verify(from: 0);
        if ((flags & ~(GrayFlag | DeepFlag | (version > 1 ? AlphaFlag : 0))) != 0)
            throw Newer("uses a feature that this release does not know");
        if (width is < 1 or > Limits.LongestSide || height is < 1 or > Limits.LongestSide || !new Step(step).IsValid)
            throw Damaged();

        var header = new FileHeader
        {
            Layout = new PixelLayout(
                width,
                height,
                PixelFormats.Of((flags & GrayFlag) != 0, (flags & AlphaFlag) != 0, (flags & DeepFlag) != 0)
            ),
            Version = version,
            Tiles = tiles,
            ModelId = modelId,
            Step = new Step(step),
            Metadata = new(),
            PayloadBytes = payloadBytes,
            PayloadChecksum = payloadChecksum,
            LatentChecksum = latentChecksum,
        };
        header = header.WithSections(ref reader, sectionBytes, version, maxMetadataBytes) with { Length = reader.Position };

        // Alpha lies in a section if there is a base, and otherwise in the layer.
        bool needsAlpha = version > 1 && header.Layout.Format.HasAlpha() && !header.Base.IsEmpty;
        return needsAlpha != header.Alpha.IsEmpty && header.LayerBytes <= payloadBytes ? header : throw Damaged();
    }

    /// <summary>How many more bytes a header needs at the least. Zero once it is whole, or once it is plainly not one.</summary>
    /// <exception cref="MlicException">It claims more bytes than a picture of its size can have within the limits.</exception>
    public static long Missing(ReadOnlySpan<byte> data, MlicCodecOptions limits)
    {
        if (!data.StartsWith(Magic) || (data.Length > Magic.Length && data[Magic.Length] is < 1 or > NewestVersion))
            return 0;
        // Past the flags: three numbers, the model's id, two numbers, the tiles or a checksum, and two checksums.
        int position = Magic.Length + 2;
        for (int number = 0; number < 5; number++)
        {
            position += number == 3 ? 8 : 0;
            int last = position < data.Length ? data[position..].IndexOfAnyInRange((byte)0, (byte)0x7F) : -1;
            if (last < 0)
                return data.Length - position > 5 ? 0 : Math.Max(1, position + 1 - data.Length);
            position += last + 1;
        }
        position += data[Magic.Length] < 3 ? 12 : 9;
        if (position > data.Length)
            return position - data.Length;
        if (Crc32.HashToUInt32(data[..(position - 4)]) != BinaryPrimitives.ReadUInt32LittleEndian(data[(position - 4)..]))
            return 0;
        var fields = new ByteReader(data[(Magic.Length + 2)..]);
        (int width, int height, _) = (fields.Number(), fields.Number(), fields.Number());
        fields.Take(8);
        (long sectionBytes, long payloadBytes) = (fields.Number(), fields.Number());
        Limits.CheckClaim(width, height, sectionBytes, payloadBytes, limits);
        return position + (sectionBytes > 0 ? sectionBytes + 4 : 0) - data.Length;
    }

    public static MlicException Damaged() =>
        new(MlicError.Damaged, "it is damaged: its bytes are not those that were written; get another copy");

    /// <summary>The chunks of the payload that a part of the picture needs, in their order.</summary>
    public IEnumerable<Chunk> Needed(Framing framing) => Index?.Needed(this, framing) ?? [new(0, PayloadBytes, PayloadChecksum)];

    /// <summary>
    /// The part of the padded base whose latent gives an area of the picture, counted from the base's corner. It may be empty.
    /// </summary>
    /// <param name="margin">How far beyond an area the synthesis reads.</param>
    public Rectangle BaseWindow(Rectangle area, int margin)
    {
        area.Intersect(Base);
        area.Offset(-Base.X, -Base.Y);
        var units = new TileGrid(Regions.Whole, new(FileIndex.Unit, FileIndex.Unit));
        return area is { Width: > 0, Height: > 0 }
            ? Rectangle.Intersect(Rectangle.Inflate(units.Hull(area), margin, margin), new(default, units.Whole))
            : default;
    }

    /// <summary>The whole file: this header, with the payload's lengths and checksums, then the payload.</summary>
    public byte[] Write(ReadOnlySpan<byte> payload)
    {
        using var sections = new BinaryWriter(new MemoryStream());
        sections.WriteSection((int)Section.Parts, Parts?.ToBytes());
        sections.WriteSection((int)Section.Index, Index?.ToBytes(payload));
        sections.WriteSection((int)Section.Alpha, Alpha.Span);
        MetadataSections.Write(sections, Metadata);
        int sectionBytes = (int)sections.BaseStream.Length;
        if (sectionBytes > 0)
            sections.Write(Crc32.HashToUInt32(sections.Written()));

        using var fields = new BinaryWriter(new MemoryStream());
        fields.Write(Magic);
        fields.Write((byte)Version);
        fields.Write(
            (byte)(
                (Layout.Format.IsGray() ? GrayFlag : 0)
                | (Layout.Format.IsDeep() ? DeepFlag : 0)
                | (Layout.Format.HasAlpha() ? AlphaFlag : 0)
            )
        );
        fields.Write7BitEncodedInt(Layout.Width);
        fields.Write7BitEncodedInt(Layout.Height);
        fields.Write7BitEncodedInt(Step.Units);
        fields.Write(ModelId);
        fields.Write7BitEncodedInt(sectionBytes);
        fields.Write7BitEncodedInt(payload.Length);
        if (IsSerial)
            fields.Write(LatentChecksum);
        else
            fields.Write(Tiles.Byte);
        fields.Write(Crc32.HashToUInt32(payload));
        fields.Write(Crc32.HashToUInt32(fields.Written()));
        fields.Write(sections.Written());
        return [.. fields.Written(), .. payload];
    }

    private FileHeader WithSections(ref ByteReader file, int length, int version, int maxMetadataBytes)
    {
        (FileHeader header, int start) = (this, file.Position);
        var reader = new ByteReader(file.Take(length), isVerified: true);
        if (length > 0)
            file.Verify(start);
        scoped ReadOnlySpan<byte> index = [];
        while (reader.Position < length)
        {
            var type = (Section)reader.Take(1)[0];
            ReadOnlySpan<byte> content = reader.Counted();
            index = type == Section.Index ? content : index;
            header = type switch
            {
                Section.Index when version > 2 => header,
                Section.BrotliAlpha when version == 1 => header with
                {
                    BrotliAlpha = content.ToArray(),
                    Layout = new(
                        Layout.Width,
                        Layout.Height,
                        PixelFormats.Of(Layout.Format.IsGray(), !content.IsEmpty, Layout.Format.IsDeep())
                    ),
                },
                Section.Alpha when version > 1 => header with { Alpha = content.ToArray() },
                Section.Parts when version > 1 => header with { Parts = FileParts.Read(content, Layout) },
                < (Section)Optional => throw Newer($"needs a section of type {(int)type}, which this release does not know"),
                _ => header with { Metadata = MetadataSections.Read(header.Metadata, (int)type, content, maxMetadataBytes) },
            };
        }
        return index.IsEmpty ? header : header with { Index = FileIndex.Read(index, header) };
    }

    private static MlicException Newer(string what) => new(MlicError.NewerVersion, $"it {what}; update mlic");
}
