using System.Drawing;
using System.Runtime.CompilerServices;
using Mlic.Native.Imaging;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Candidates;

/// <summary>
/// Chooses the levels that a layer's colour samples are rounded to: an entropy-constrained quantiser, found by dynamic programming over
/// their histogram. Only busy pixels cost bits, and a calm pixel's error counts many times, so flat colours, faint lines and gradients
/// keep their levels while the shades at a glyph's edge merge.
/// </summary>
internal static class Posteriser
{
    /// <summary>So that a gradient's bands are a fifth as deep as the errors at an edge.</summary>
    private const double CalmWeight = 25;

    /// <summary>Grain may go, but it often lies over a gradient.</summary>
    private const double GrainWeight = 5;

    /// <summary>A block is grainy if one of so many pixels is a faint peak or dip of its row.</summary>
    private const int PixelsPerSpeck = 5;

    /// <summary>Of white. However wide the spacing, no band in a calm or grainy area is to be deeper than about this.</summary>
    private const double DeepestBand = 8.0 / byte.MaxValue;

    /// <summary>The same beside a base, where a band ends at a block's straight edge.</summary>
    private const double DeepestBesideBase = 4.0 / byte.MaxValue;

    /// <summary>What it takes to list one more level, in bits.</summary>
    private const double LevelBits = 8;

    /// <summary>Deep samples are gathered into this many buckets to a spacing, which bounds the search.</summary>
    private const double BucketsPerSpacing = 32;

    /// <param name="spacing">That of the levels where all values are about as common, and all pixels busy.</param>
    /// <returns>The levels, and the sum of the squared errors that they make.</returns>
    public static (Levels Levels, double Error) Choose(LayerWriter writer, double spacing, int largestError, int white)
    {
        double deepest = white * (writer.Kept is null ? DeepestBand : DeepestBesideBase);
        Bucket[] values = Histogram(writer, spacing, leastWeight: Math.Pow(spacing / deepest, 2));
        List<Bucket> buckets = Gathered(values, (int)Math.Clamp(spacing / BucketsPerSpacing, 1, largestError + 1));
        double price = 6 / Math.Log(2) / (spacing * spacing),
            busy = buckets.Sum(bucket => bucket.Busy);

        // For each count of buckets, the least that they cost, and their last cell.
        var best = new (double Cost, int Start, Bucket Cell)[buckets.Count + 1];
        for (int end = 1; end <= buckets.Count; end++)
        {
            Bucket cell = buckets[end - 1];
            for (int start = end - 1; start >= 0 && cell.Highest - buckets[start].Lowest <= 2 * largestError; start--)
            {
                cell = start < end - 1 ? buckets[start] + cell : cell;
                double bits = cell.Busy > 0 ? cell.Busy * Math.Log2(busy / cell.Busy) : 0,
                    cost = best[start].Cost + LevelBits + bits + price * cell.Error(cell.Centre(largestError));
                if (start == end - 1 || cost < best[end].Cost)
                    best[end] = (cost, start, cell);
            }
        }

        var cells = new List<Bucket>();
        for (int end = buckets.Count; end > 0; end = best[end].Start)
            cells.Add(best[end].Cell);
        cells.Reverse();
        var ranks = new ushort[ushort.MaxValue + 1];
        for (int rank = 0; rank < cells.Count; rank++)
            ranks.AsSpan(cells[rank].Lowest..(cells[rank].Highest + 1)).Fill((ushort)rank);
        ushort[] levels = cells.Count == 0 ? [0] : [.. cells.Select(cell => (ushort)cell.Centre(largestError))];
        double error = 0;
        for (int value = 0; value < values.Length; value++)
            error += values[value].Count * Math.Pow(value - levels[ranks[value]], 2);
        return (new Levels(levels, writer.Planes.FirstColour, writer.Planes.Channels, ranks), error);
    }

    /// <summary>A bucket for each value, over the visible pixels that the layer covers.</summary>
    /// <param name="leastWeight">That of a pixel which is not at an edge.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Bucket[] Histogram(LayerWriter writer, double spacing, double leastWeight)
    {
        const int Stride = BlockGrid.Side + 1;
        Raster picture = writer.Picture;
        Planes planes = writer.Planes with { HasAlpha = picture.Layout.Format.HasAlpha() };
        var values = new Bucket[picture.Peak + 1];

        // A block, after the row above it and the column to its left.
        Span<ulong> pixels = stackalloc ulong[Stride * Stride];
        for (int block = 0; block < writer.Grid.Length; block++)
        {
            if (writer.Kept?[block] == true)
                continue;
            var area = Rectangle.Intersect(BlockGrid.InPixels(writer.Grid.Place(block)), picture.Bounds);
            int specks = 0;
            for (int y = 0; y <= area.Height; y++)
            {
                Span<ulong> row = pixels.Slice(y * Stride, area.Width + 1);
                planes.Read(picture, Math.Max(0, area.Left - 1), Math.Max(0, area.Top + y - 1), row[..1]);
                planes.Read(picture, area.Left, Math.Max(0, area.Top + y - 1), row[1..]);
                foreach (ref ulong pixel in row)
                    pixel = planes.HasAlpha && (ushort)pixel == 0 ? 0 : pixel;
                specks += Specks(row, planes.FirstColour, spacing / 2);
            }
            double calmWeight = Math.Max(leastWeight, PixelsPerSpeck * specks >= area.Width * area.Height ? GrainWeight : CalmWeight);
            for (int y = 1; y <= area.Height; y++)
            {
                for (int at = y * Stride + 1; at <= y * Stride + area.Width; at++)
                {
                    (ulong pixel, ulong left, ulong above) = (pixels[at], pixels[at - 1], pixels[at - Stride]);
                    bool isRepeat = pixel == left || pixel == above;
                    for (int channel = planes.FirstColour; channel < planes.Channels && (pixel != 0 || !planes.HasAlpha); channel++)
                    {
                        int value = Canvas.Sample(pixel, channel),
                            change = Math.Max(
                                Math.Abs(value - Canvas.Sample(left, channel)),
                                Math.Abs(value - Canvas.Sample(above, channel))
                            );
                        values[value].Count++;
                        values[value].Busy += isRepeat ? 0 : 1;
                        values[value].Weight += isRepeat || change < spacing / 4 ? calmWeight : 1;
                    }
                }
            }
        }
        return values;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Specks(ReadOnlySpan<ulong> row, int channel, double faint)
    {
        int specks = 0;
        for (int x = 1; x < row.Length - 1; x++)
        {
            int rise = Canvas.Sample(row[x], channel) - Canvas.Sample(row[x - 1], channel),
                fall = Canvas.Sample(row[x], channel) - Canvas.Sample(row[x + 1], channel);
            specks += (long)rise * fall > 0 && Math.Abs(rise + fall) < 2 * faint ? 1 : 0;
        }
        return specks;
    }

    /// <summary>The values that occur, in buckets of a width.</summary>
    private static List<Bucket> Gathered(Bucket[] values, int width)
    {
        var buckets = new List<Bucket>();
        for (int value = 0; value < values.Length; value++)
        {
            double weight = values[value].Weight;
            Bucket single = values[value] with { Lowest = value, Highest = value, Sum = weight * value, Squares = weight * value * value };
            if (weight > 0 && buckets.Count > 0 && value - buckets[^1].Lowest < width)
                buckets[^1] += single;
            else if (weight > 0)
                buckets.Add(single);
        }
        return buckets;
    }

    /// <summary>The samples in a range of values: how many there are, how many are busy, and their weighted moments.</summary>
    private record struct Bucket(int Lowest, int Highest, long Count, double Busy, double Weight, double Sum, double Squares)
    {
        public static Bucket operator +(Bucket lower, Bucket upper) =>
            new(
                lower.Lowest,
                upper.Highest,
                lower.Count + upper.Count,
                lower.Busy + upper.Busy,
                lower.Weight + upper.Weight,
                lower.Sum + upper.Sum,
                lower.Squares + upper.Squares
            );

        public readonly int Centre(int largestError) =>
            Math.Clamp((int)Math.Round(Sum / Weight), Highest - largestError, Lowest + largestError);

        public readonly double Error(double centre) => Squares - 2 * centre * Sum + centre * centre * Weight;
    }
}
