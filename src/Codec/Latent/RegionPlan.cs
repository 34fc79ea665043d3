using System.Buffers;
using System.Drawing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Imaging;

namespace Mlic.Native.Latent;

/// <summary>
/// How a latent is cut into regions, and how many lanes each has. Both cost bytes, so both follow a guess at the file's size.
/// </summary>
/// <param name="Regions">In pixels.</param>
internal sealed record RegionPlan(TileGrid Regions, int[] Lanes)
{
    /// <summary>A lane costs about nine bytes, most of them in its trellis.</summary>
    private const int BytesPerLane = 2560;

    private const int MostLanes = 1024;

    /// <summary>A base within these is one region, so that a GPU has enough to do.</summary>
    private const int MostWholePixels = 6 << 20,
        LongestWholeSide = 8192;

    /// <summary>A region has at least so many pixels, and more if it would have too few bytes to afford its borders.</summary>
    private const int FewestPixels = 700_000,
        FewestBytes = 32 << 10;

    /// <summary>For a base of any size, regions of one size that all have as many lanes.</summary>
    public static Func<Size, RegionPlan> Even(Size region, int lanes) =>
        pixels =>
        {
            Size whole = Limits.Padded(pixels);
            var regions = new TileGrid(whole, new(Math.Min(region.Width, whole.Width), Math.Min(region.Height, whole.Height)));
            return new(regions, [.. Enumerable.Repeat(lanes, regions.Count)]);
        };

    public static RegionPlan For(Session session, Tensor latent, Step step)
    {
        var rates = new RateGuess(session, latent, step);
        Size whole = new Size(latent.Width, latent.Height) * BlockGrid.Side,
            region = whole;
        double pixels = (double)whole.Width * whole.Height;
        if (pixels > MostWholePixels || Math.Max(whole.Width, whole.Height) > LongestWholeSide)
        {
            double area = Math.Clamp(pixels * FewestBytes / rates.Bytes(new(default, whole)), FewestPixels, MostWholePixels);
            region.Height = Share(whole.Height, area / Math.Min(whole.Width, Math.Sqrt(area)));
            region.Width = Share(whole.Width, area / region.Height);
        }
        var regions = new TileGrid(whole, region);
        return new(regions, [.. Enumerable.Range(0, regions.Count).Select(n => LanesFor(rates.Bytes(regions.Bounds(n))))]);
    }

    /// <summary>Cuts a side into equal parts of about some length.</summary>
    private static int Share(int side, double length)
    {
        int parts = (int)Math.Max(Math.Round(side / length), Math.Ceiling((double)side / LongestWholeSide));
        return Limits.Padded((side + parts - 1) / parts);
    }

    /// <summary>A CPU takes lanes eight at a time, and a GPU in groups of 32.</summary>
    private static int LanesFor(double bytes)
    {
        int lanes = (int)Math.Clamp(bytes / BytesPerLane, 1, MostLanes);
        return lanes < 8 ? lanes
            : lanes < 64 ? lanes & -8
            : lanes & -32;
    }

    /// <summary>
    /// Guesses bits from the differences between neighbours in a few rows of a latent. It needs no entropy model, and is good to a third.
    /// </summary>
    private sealed class RateGuess
    {
        /// <summary>A difference of d steps counts as <c>log2(1 + Gain d²)</c> bits.</summary>
        private const float Gain = 2;

        private readonly int spacing,
            pairs;

        /// <summary>For each pair of positions in the sampled rows, the bits of one of them.</summary>
        private readonly float[] bits;

        public RateGuess(Session session, Tensor latent, Step step)
        {
            spacing = latent.Height < 64 ? 4 : 16;
            pairs = latent.Width / 2;
            int rows = latent.Height / spacing,
                length = latent.Width * latent.Channels;
            int[] words = ArrayPool<int>.Shared.Rent(rows * length);
            for (int row = 0, y = spacing / 2 - 1; row < rows; row++, y += spacing)
                latent.Rows(y, y + 1).BeginRead(words.AsMemory(row * length, length));
            session.Executor.Kernels.Synchronize();
            bits = new float[rows * pairs];
            for (int pair = 0; pair < bits.Length; pair++)
                bits[pair] = Bits(MemoryMarshal.Cast<int, float>(words.AsSpan(2 * pair * latent.Channels, 2 * latent.Channels)), step);
            ArrayPool<int>.Shared.Return(words);
        }

        /// <param name="area">In pixels.</param>
        public double Bytes(Rectangle area)
        {
            Rectangle place = BlockGrid.InBlocks(area);
            int first = Math.Min(place.Top / spacing, bits.Length / pairs - 1),
                end = Math.Max(first + 1, place.Bottom / spacing);
            double sum = 0;
            for (int row = first; row < end; row++)
            {
                foreach (float each in bits.AsSpan(row * pairs + place.Left / 2, place.Width / 2))
                    sum += each;
            }
            return 2 * sum * place.Height / (end - first) / 8;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private static float Bits(ReadOnlySpan<float> pair, Step step)
        {
            float gain = Gain / step.Value / step.Value,
                sum = 0;
            for (int c = 0, channels = pair.Length / 2; c < channels; c++)
            {
                // A float's bits, read as an integer, are nearly its logarithm.
                float difference = pair[c] - pair[channels + c];
                sum += BitConverter.SingleToInt32Bits(1 + gain * difference * difference) - BitConverter.SingleToInt32Bits(1f);
            }
            return Math.Max(0, sum / (1 << 23));
        }
    }
}
