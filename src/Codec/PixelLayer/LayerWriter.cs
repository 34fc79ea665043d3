using System.Diagnostics;
using System.Drawing;
using System.Runtime.CompilerServices;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>A layer, and what each block of the picture cost in it.</summary>
/// <param name="Lengths">The bytes of the plan, and of each tile.</param>
/// <param name="Errors">Sums of squares over the visible colour samples, in the picture's levels.</param>
internal sealed record CodedLayer(byte[] Bytes, LayerPlan Plan, int[] Lengths, int[] Bits, double[] Errors);

/// <summary>Encodes a layer. Its tiles depend on the picture alone, so any number of threads gives the same bytes.</summary>
internal sealed record LayerWriter(Raster Picture, Planes Planes, Crew Crew)
{
    /// <summary>Fewer busy pixels than this would leave a tile little to learn from.</summary>
    private const double BusyPerTile = 200_000;

    /// <summary>A tile's memory follows its area, however little of that it covers, and here it comes on top of a base's.</summary>
    private const int MostPartialPixels = 1 << 19;

    public Tolerance Tolerance { get; init; }

    /// <summary>If given, each colour sample is rounded to one of these, and then kept exactly.</summary>
    public Levels? Rounding { get; init; }

    /// <summary>Whether colour under alpha 0 matters.</summary>
    public bool KeepsHidden { get; init; }

    /// <summary>The blocks that are left to the base, in raster order.</summary>
    public bool[]? Kept { get; init; }

    /// <summary>The base to refine.</summary>
    public Raster? Basis { get; init; }

    /// <summary>Whether to start at the bottom. No decoder reads that; it shows what blocks cost once those below are known.</summary>
    public bool IsUpsideDown { get; init; }

    public ProgressRange Progress { get; init; }

    public BlockGrid Grid => BlockGrid.Of(Picture.Bounds.Size);

    public CodedLayer Write() => Write(long.MaxValue)!;

    /// <summary>Null if the layer takes more bytes than the limit, which is found out early.</summary>
    public CodedLayer? Write(long limit)
    {
        Debug.Assert(Rounding is null || (Tolerance.Coarse == 0 && Basis is null), "Ranks are kept exactly, and refine no base.");
        bool isExact = Tolerance.Coarse == 0 && Basis is null && Planes.HasColour;
        var plan = new LayerPlan(Planes, Picture.Peak, Picture.Bounds.Size, ChooseTile())
        {
            Mode =
                Basis is not null ? LayerMode.Refinement
                : Kept is not null ? LayerMode.Partial
                : LayerMode.Whole,
            Fine = Math.Min(Tolerance.Fine, Picture.Peak),
            Coarse = Math.Min(Tolerance.Coarse, Picture.Peak),
            AlphaLevels = Planes.HasAlpha ? Levels.Find(Picture, Planes, 0, 1) : null,
            ColourLevels = Rounding ?? (isExact ? Levels.Find(Picture, Planes, Planes.FirstColour, Planes.Channels, Kept) : null),
        };
        var layer = new CodedLayer([], plan, [], new int[Grid.Length], new double[Grid.Length]);
        var tiles = new byte[plan.Tiles.Count][];
        var left = new StrongBox<long>(limit);
        byte[] WriteTile(int tile)
        {
            using var writer = new TileWriter(this, plan, tile, layer);
            return writer.Write(left);
        }
        Crew.For(tiles.Length, Progress, tile => tiles[tile] = left.Value < 0 ? [] : WriteTile(tile));
        if (left.Value < 0)
            return null;

        using var writer = new BinaryWriter(new MemoryStream());
        plan.Write(writer);
        var lengths = new int[1 + tiles.Length];
        for (int n = 0, start = 0; n < lengths.Length; start += lengths[n++])
        {
            if (n > 0)
                writer.WriteCounted(tiles[n - 1]);
            lengths[n] = (int)writer.BaseStream.Length - start;
        }
        return writer.BaseStream.Length <= limit ? layer with { Bytes = writer.Written().ToArray(), Lengths = lengths } : null;
    }

    /// <summary>
    /// Cuts the picture by the work in it: a photo into many tiles, and a screenshot, whose repeats lie far apart, into few.
    /// </summary>
    private Size ChooseTile()
    {
        (int width, int height, long differing, long seen) = (Picture.Layout.Width, Picture.Layout.Height, 0, 1);
        (ulong[] above, ulong[] row) = (new ulong[width], new ulong[width]);
        for (int y = 1; y < height; y += 13, seen += width)
        {
            Planes.Read(Picture, 0, y - 1, above);
            Planes.Read(Picture, 0, y, row);
            for (int x = 1; x < width; x++)
                differing +=
                    row[x] != row[x - 1] && row[x] != above[x] && Kept?[y / BlockGrid.Side * Grid.Across + x / BlockGrid.Side] != true
                        ? 1
                        : 0;
        }
        double work = Picture.Layout.PixelCount * (0.02 + (double)differing / seen) / BusyPerTile;
        int tiles = work < 0.4 ? 1 : 2 * (int)Math.Ceiling(work / 2),
            columns = Math.Clamp((int)(Math.Sqrt((double)tiles * width / height) / 1.3), 1, tiles);
        static int Side(int length, int parts, int longest)
        {
            parts = Math.Max(parts, (length + longest - 1) / longest);
            return Math.Max(LayerPlan.ShortestSide, BlockGrid.Side * BlockGrid.Count((length + parts - 1) / parts));
        }
        int mostPixels = Kept is null ? LayerPlan.MostPixels : MostPartialPixels,
            across = Side(width, columns, LayerPlan.LongestSide);
        return new(
            across,
            Side(height, (tiles + columns - 1) / columns, Math.Min(LayerPlan.LongestSide, mostPixels / across & -BlockGrid.Side))
        );
    }
}
