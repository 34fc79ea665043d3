using System.Drawing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>What a layer does with the base, which is the picture that the learned transform gives.</summary>
internal enum LayerMode
{
    /// <summary>It has every pixel, and needs no base.</summary>
    Whole,

    /// <summary>It leaves some blocks to the base.</summary>
    Partial,

    /// <summary>It has every pixel, predicted with the base's help.</summary>
    Refinement,
}

/// <summary>The start of a layer, as docs/pixel-layer.md defines it: all that its tiles have in common.</summary>
/// <param name="Peak">Of a colour sample.</param>
/// <param name="Tile">The size of every tile but those at the right and the bottom.</param>
internal sealed record LayerPlan(Planes Planes, int Peak, Size Picture, Size Tile)
{
    /// <summary>These bound a tile's memory, and the share of a stream's time that goes into starting tiles.</summary>
    public const int ShortestSide = 64,
        LongestSide = 4096,
        MostPixels = 1 << 21;

    public LayerMode Mode { get; init; }

    /// <summary>A tolerance. Each pixel that is no repeat has this one or the coarse one.</summary>
    public int Fine { get; init; }

    public int Coarse { get; init; }

    public Levels? AlphaLevels { get; init; }

    public Levels? ColourLevels { get; init; }

    public bool Refines => Mode == LayerMode.Refinement;

    public TileGrid Tiles => new(Picture, Tile);

    public static LayerPlan Read(ref ByteReader reader, Planes planes, int peak, Size picture)
    {
        (var mode, int across, int down) = ((LayerMode)reader.Number(), reader.Number(), reader.Number());
        static bool Fits(int blocks) => blocks is >= ShortestSide / BlockGrid.Side and <= LongestSide / BlockGrid.Side;
        if (!Enum.IsDefined(mode) || !Fits(across) || !Fits(down) || across * down > MostPixels / BlockGrid.Side / BlockGrid.Side)
            throw FileHeader.Damaged();
        var plan = new LayerPlan(planes, peak, picture, new Size(across, down) * BlockGrid.Side)
        {
            Mode = mode,
            Fine = reader.Number(),
            Coarse = reader.Number(),
            AlphaLevels = reader.Counted() is { IsEmpty: false } alpha
                ? Levels.Read(alpha, planes.Stored.Peak(), 0, planes.FirstColour)
                : null,
            ColourLevels = reader.Counted() is { IsEmpty: false } colour
                ? Levels.Read(colour, peak, planes.FirstColour, planes.Channels)
                : null,
        };
        bool isSound = plan.Fine <= plan.Coarse && plan.Coarse <= peak && (mode == LayerMode.Whole || !planes.HasAlpha);
        return isSound && (!plan.Refines || plan.ColourLevels is null) ? plan : throw FileHeader.Damaged();
    }

    public void Write(BinaryWriter writer)
    {
        foreach (int number in new[] { (int)Mode, Tile.Width / BlockGrid.Side, Tile.Height / BlockGrid.Side, Fine, Coarse })
            writer.Write7BitEncodedInt(number);
        writer.WriteCounted(AlphaLevels?.ToBytes(Planes.Stored.Peak()));
        writer.WriteCounted(ColourLevels?.ToBytes(Peak));
    }

    /// <summary>The largest sample that a channel has on the canvas.</summary>
    public int PeakOf(int channel) =>
        channel < Planes.FirstColour ? AlphaLevels?.LastRank ?? Planes.Stored.Peak() : ColourLevels?.LastRank ?? Peak;
}
