using System.Drawing;
using System.IO.Hashing;
using Mlic.Native.Imaging;

namespace Mlic.Native.Format;

/// <summary>Some bytes of a payload, which can be checked by themselves.</summary>
internal readonly record struct Chunk(int Start, int Length, uint Checksum = 0)
{
    public int End => Start + Length;

    /// <summary>As much of it as a payload has.</summary>
    public ReadOnlySpan<byte> In(ReadOnlySpan<byte> payload) => payload[Math.Min(Start, payload.Length)..Math.Min(End, payload.Length)];

    public bool IsSoundIn(ReadOnlySpan<byte> payload) => End <= payload.Length && Crc32.HashToUInt32(In(payload)) == Checksum;
}

/// <summary>
/// Where a payload has each part of its picture, so that a scale or a region can be found and checked with no model. Each region's bytes
/// are cut into <i>tiers</i>. The chunks are the first tier of every region, then the second, and so on; then the layer's plan, and its
/// tiles.
/// </summary>
internal sealed record FileIndex
{
    /// <summary>Regions and margins are multiples of this many pixels.</summary>
    public const int Unit = CodecModel.HyperStride;

    /// <summary>In squared units. It keeps the index of a region's value within 32 bits.</summary>
    public const int LargestRegion = 1 << 14;

    /// <summary>Over the padded base. It is empty if there is none.</summary>
    public TileGrid Regions { get; init; }

    /// <summary>How far beyond an area the synthesis reads.</summary>
    public int Margin { get; init; }

    public int Tiers { get; init; }

    /// <summary>The tiers that each of the <see cref="Preview.Scales"/> needs.</summary>
    public int[] ScaleTiers { get; init; } = [];

    /// <summary>It is empty if there is no layer.</summary>
    public TileGrid LayerTiles { get; init; }

    /// <summary>Whether each of the layer's tiles needs all of the base under it.</summary>
    public bool Refines { get; init; }

    public Chunk[] Chunks { get; init; } = [];

    public Chunk LayerPlan => Chunks[Tiers * Regions.Count];

    /// <param name="header">With all its other sections.</param>
    public static FileIndex Read(ReadOnlySpan<byte> section, FileHeader header)
    {
        var reader = new ByteReader(section, isVerified: true);
        static int Within(ref ByteReader reader, int least, int most) =>
            reader.Number() is var number && number >= least && number <= most ? number : throw FileHeader.Damaged();
        static Size Sides(ref ByteReader reader, int unit) =>
            new Size(Within(ref reader, 64 / unit, Limits.LongestSide / unit), Within(ref reader, 64 / unit, Limits.LongestSide / unit))
            * unit;
        var index = new FileIndex();
        if (!header.Base.IsEmpty)
        {
            var regions = new TileGrid(Limits.Padded(header.Base.Size), Sides(ref reader, Unit));
            int margin = Within(ref reader, 0, Limits.LongestSide / Unit) * Unit,
                tiers = Within(ref reader, 1, section.Length);
            int[] scaleTiers = [Within(ref reader, 1, tiers), Within(ref reader, 1, tiers), Within(ref reader, 1, tiers)];
            index = new()
            {
                Regions = regions,
                Margin = margin,
                Tiers = tiers,
                ScaleTiers = scaleTiers,
            };
        }
        if (header.LayerBytes > 0)
            index = index with
            {
                LayerTiles = new(header.Bounds.Size, Sides(ref reader, BlockGrid.Side)),
                Refines = Within(ref reader, 0, 1) == 1,
            };

        long ofBase = (long)index.Tiers * index.Regions.Count,
            count = ofBase + (header.LayerBytes > 0 ? 1 + index.LayerTiles.Count : 0);
        var chunks = new Chunk[count <= section.Length ? count : throw FileHeader.Damaged()];
        for (int n = 0, start = 0; n < chunks.Length; start = chunks[n++].End)
            chunks[n] = new(start, Within(ref reader, 0, header.PayloadBytes - start), reader.Word());
        bool isWhole = reader.Position == section.Length && chunks is [.., var last] && last.End == header.PayloadBytes;
        return isWhole && (ofBase > 0 ? chunks[ofBase - 1].End : 0) == header.BaseBytes
            ? index with
            {
                Chunks = chunks,
            }
            : throw FileHeader.Damaged();
    }

    /// <summary>Chunks of some lengths, one after the other.</summary>
    public static Chunk[] Lay(IEnumerable<int> lengths)
    {
        int end = 0;
        return [.. lengths.Select(length => new Chunk((end += length) - length, length))];
    }

    /// <summary>With the checksums that a payload gives.</summary>
    public byte[] ToBytes(ReadOnlySpan<byte> payload)
    {
        using var writer = new BinaryWriter(new MemoryStream());
        int[] ofBase = [Regions.Tile.Width / Unit, Regions.Tile.Height / Unit, Margin / Unit, Tiers, .. ScaleTiers],
            ofLayer = [LayerTiles.Tile.Width / BlockGrid.Side, LayerTiles.Tile.Height / BlockGrid.Side, Refines ? 1 : 0];
        Array.ForEach([.. Regions.Count > 0 ? ofBase : [], .. LayerTiles.Count > 0 ? ofLayer : []], writer.Write7BitEncodedInt);
        foreach (Chunk chunk in Chunks)
        {
            writer.Write7BitEncodedInt(chunk.Length);
            writer.Write(Crc32.HashToUInt32(chunk.In(payload)));
        }
        return writer.Written().ToArray();
    }

    public Chunk Tier(int tier, int region) => Chunks[tier * Regions.Count + region];

    public Chunk LayerTile(int tile) => Chunks[Tiers * Regions.Count + 1 + tile];

    public int TiersFor(int scale) => !Refines && Array.IndexOf(Preview.Scales, scale) is >= 0 and var n ? ScaleTiers[n] : Tiers;

    /// <summary>The chunks that a part of the picture needs, in their order.</summary>
    public IEnumerable<Chunk> Needed(FileHeader header, Framing framing)
    {
        Rectangle area = framing.Area(header.Layout);
        IEnumerable<Chunk> layer = LayerTiles.Count > 0 ? [LayerPlan, .. LayerTiles.Touching(area).Select(LayerTile)] : [];
        if (Regions.Count == 0)
            return layer;
        int[] regions = [.. Regions.Touching(header.BaseWindow(Refines ? LayerTiles.Hull(area) : area, Margin))];
        return Enumerable.Range(0, TiersFor(framing.Scale)).SelectMany(tier => regions.Select(region => Tier(tier, region))).Concat(layer);
    }
}
