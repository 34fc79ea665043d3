using System.Drawing;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using static Mlic.Native.PixelLayer.TileCoder;

namespace Mlic.Native.PixelLayer;

/// <summary>A layer, and what each block of the picture cost in it.</summary>
/// <param name="Errors">Sums of squares over the visible colour samples, in the picture's levels.</param>
internal sealed record CodedLayer(byte[] Bytes, int[] Bits, double[] Errors);

/// <summary>Encodes a layer. Its tiles depend on the picture alone, so any number of threads gives the same bytes.</summary>
internal sealed record LayerWriter(Raster Picture, Planes Planes, Crew Crew)
{
    /// <summary>Fewer busy pixels than this would leave a tile little to learn from.</summary>
    private const double BusyPerTile = 200_000;

    public Tolerance Tolerance { get; init; }

    /// <summary>Whether colour under alpha 0 matters.</summary>
    public bool KeepsHidden { get; init; }

    /// <summary>The blocks that are left to the base, in raster order.</summary>
    public bool[]? Kept { get; init; }

    /// <summary>The base to refine.</summary>
    public Raster? Basis { get; init; }

    /// <summary>Whether to start at the bottom. No decoder reads that; it shows what blocks cost once those below are known.</summary>
    public bool IsUpsideDown { get; init; }

    public ProgressRange Progress { get; init; }

    private int Across => Blocks(Picture.Layout.Width);

    public CodedLayer Write() => Write(long.MaxValue)!;

    /// <summary>Null if the layer takes more bytes than the limit, which is found out early.</summary>
    public CodedLayer? Write(long limit)
    {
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
            ColourLevels = isExact ? Levels.Find(Picture, Planes, Planes.FirstColour, Planes.Channels) : null,
        };
        int blocks = Across * Blocks(Picture.Layout.Height);
        (var layer, var tiles, var left) = (
            new CodedLayer([], new int[blocks], new double[blocks]),
            new byte[plan.Tiles][],
            new StrongBox<long>(limit)
        );
        Crew.For(tiles.Length, Progress, tile => tiles[tile] = Write(plan, plan.Bounds(tile), layer, left));
        if (left.Value < 0)
            return null;

        using var writer = new BinaryWriter(new MemoryStream());
        plan.Write(writer);
        Array.ForEach(tiles, tile => writer.WriteCounted(tile));
        return writer.BaseStream.Length <= limit ? layer with { Bytes = writer.Written().ToArray() } : null;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static long SquaredDistance(ulong a, ulong b)
    {
        long sum = 0;
        for (; a != b; a >>= 16, b >>= 16)
            sum += (long)((ushort)a - (ushort)b) * ((ushort)a - (ushort)b);
        return sum;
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
                differing += row[x] != row[x - 1] && row[x] != above[x] && Kept?[y / Block * Across + x / Block] != true ? 1 : 0;
        }
        double work = Picture.Layout.PixelCount * (0.02 + (double)differing / seen) / BusyPerTile;
        int tiles = work < 0.4 ? 1 : 2 * (int)Math.Ceiling(work / 2),
            columns = Math.Clamp((int)(Math.Sqrt((double)tiles * width / height) / 1.3), 1, tiles);
        static int Side(int length, int parts, int longest)
        {
            parts = Math.Max(parts, (length + longest - 1) / longest);
            return Math.Max(LayerPlan.ShortestSide, Block * Blocks((length + parts - 1) / parts));
        }
        int across = Side(width, columns, LayerPlan.LongestSide);
        return new(
            across,
            Side(height, (tiles + columns - 1) / columns, Math.Min(LayerPlan.LongestSide, LayerPlan.MostPixels / across / Block * Block))
        );
    }

    /// <param name="left">The bytes that all tiles may still take.</param>
    private byte[] Write(LayerPlan plan, Rectangle bounds, CodedLayer costs, StrongBox<long> left)
    {
        if (Volatile.Read(ref left.Value) < 0)
            return [];
        var encoder = new RangeEncoder();
        var coder = new TileCoder(plan, bounds, new BitCoder(encoder, null), Basis);
        (ulong[] row, ulong[] next, ulong[] alphas) = (new ulong[bounds.Width], new ulong[bounds.Width], new ulong[bounds.Width]);
        bool hides = !KeepsHidden && Planes.HasColour && Planes.Stored.HasAlpha();
        int RowOf(int y) => IsUpsideDown ? Picture.Layout.Height - 1 - bounds.Top - y : bounds.Top + y;
        void Load(int y)
        {
            Planes.Read(Picture, bounds.Left, RowOf(Math.Min(y, bounds.Height - 1)), next);
            plan.AlphaLevels?.ToRanks(next);
            plan.ColourLevels?.ToRanks(next);
        }

        Load(0);
        Array.Fill(alphas, 1UL);
        for (int y = 0, spent = 0; y < bounds.Height; y++)
        {
            Crew.Cancellation.ThrowIfCancellationRequested();
            (row, next) = (next, row);
            Load(y + 1);
            if (hides)
                new Planes(Planes.Stored, HasAlpha: true, HasColour: false).Read(Picture, bounds.Left, RowOf(y), alphas);
            int first = RowOf(y) / Block * Across + bounds.Left / Block;
            coder.StartRow(y, Kept.AsSpan(Kept is null ? 0 : first));

            for (int block = 0; block < Blocks(bounds.Width); block++)
            {
                // Multiples of the golden ratio spread the coarse rows evenly, and the last of them may stop part of the way across.
                double rank = RowOf(y) / Block * 0.6180339887 + (double)(bounds.Left / Block + block) / costs.Bits.Length,
                    before = encoder.Bits;
                bool mayBeCoarse = rank % 1 < Tolerance.Share && Tolerance.Blocks?[first + block] != false;
                costs.Errors[first + block] += WriteRun(coder, plan, block * Block, y, row, next, alphas, mayBeCoarse);

                // Upside down, two tiles may share a block.
                if (encoder.Bits != before)
                    Interlocked.Add(ref costs.Bits[first + block], (int)(encoder.Bits - before));
            }
            coder.Canvas.FinishRow(y);
            if (Interlocked.Add(ref left.Value, spent - (spent = encoder.Length)) < 0)
                return [];
        }
        coder.Finish();
        return encoder.Finish().ToArray();
    }

    /// <summary>Codes one block's part of a row, and returns its squared error.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private long WriteRun(TileCoder coder, LayerPlan plan, int start, int y, ulong[] row, ulong[] next, ulong[] alphas, bool mayBeCoarse)
    {
        (ulong colours, long error, bool isKept) = (0x0001_0001_0001UL << (16 * Planes.FirstColour), 0, coder.IsKept(start));
        for (int x = start; x < Math.Min(start + Block, row.Length); x++)
        {
            bool isHidden = alphas[x] == 0,
                isCoarse = mayBeCoarse && !(Tolerance.SparesFlat && row[x] == next[x] && row[x] == row[Math.Min(x + 1, row.Length - 1)]);
            coder.Code(
                x,
                y,
                new Aim(
                    row[x],
                    colours
                        * (ulong)(
                            isHidden ? ushort.MaxValue
                            : isCoarse ? plan.Coarse
                            : plan.Fine
                        ),
                    isHidden
                ),
                isCoarse
            );
            if (plan.Coarse > 0 && !isHidden && !isKept)
                error += SquaredDistance(row[x], coder.Canvas.Pixels[coder.Canvas.Index(x, y)]);
        }
        return error;
    }
}
