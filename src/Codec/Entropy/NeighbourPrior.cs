using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Entropy;

/// <summary>
/// Predicts a hyper-latent's symbols, in raster order with channels last, from those to the left and above. A mixture's width follows
/// how much those differ, and how wrong the channel's last predictions were.
/// </summary>
/// <param name="symbols">Only those before the one asked for are read.</param>
/// <param name="errors">Room for each channel's running mean error.</param>
internal readonly ref struct NeighbourPrior(ReadOnlySpan<int> symbols, int width, Span<int> errors)
{
    /// <summary>No encoder has a symbol this large, and no sum of such symbols overflows.</summary>
    public const int Limit = 1 << 14;

    private const int FirstError = 2 * FixedPoint.One,
        ErrorMemory = 32;

    private readonly ReadOnlySpan<int> symbols = symbols;
    private readonly Span<int> errors = errors;

    /// <summary>Ask for every symbol in turn, from the second position's on.</summary>
    /// <param name="centre">What the mixture's symbols count from.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Mixture At(int index, out int centre)
    {
        int channels = errors.Length;
        (int position, int channel) = Math.DivRem(index, channels);
        ref int error = ref errors[channel];
        if (position == 1)
            error = FirstError;
        else
        {
            (int earlierLeft, int earlierAbove, _, _) = Neighbours(index - channels, position - 1);
            long miss = (long)Math.Abs(2 * symbols[index - channels] - earlierLeft - earlierAbove) * FixedPoint.One / 2;
            error += (int)((Math.Min(miss, ScaleBins.Largest) - error) / Math.Min(position, ErrorMemory));
        }

        (int left, int above, int aboveLeft, int aboveRight) = Neighbours(index, position);
        long unevenness =
            2 * Math.Abs(left - above) + Math.Abs(left - aboveLeft) + Math.Abs(above - aboveLeft) + 2 * Math.Abs(above - aboveRight);
        int scale = (int)Math.Min((2 + unevenness) * FixedPoint.One / 16 + error / 2, ScaleBins.Largest);
        Mixture.Triple scales = default,
            offsets = default,
            logits = default;
        (scales[0], scales[1], scales[2]) = (scale, 2 * scale, 4 * scale + FixedPoint.One);
        (logits[1], logits[2]) = (-3 * FixedPoint.One / 2, -5 * FixedPoint.One);
        offsets[0] = offsets[1] = offsets[2] = ((left + above) & 1) * FixedPoint.One / 2;
        centre = (left + above) >> 1;
        return new Mixture(scales, offsets, logits);
    }

    /// <summary>In the first row all are the left one. In any other, one outside the map is the one above.</summary>
    private (int Left, int Above, int AboveLeft, int AboveRight) Neighbours(int index, int position)
    {
        int channels = errors.Length,
            x = position % width,
            above = index - (position < width ? 1 : width) * channels;
        bool hasLeft = position >= width && x > 0,
            hasRight = position >= width && x + 1 < width;
        return (
            symbols[hasLeft ? index - channels : above],
            symbols[above],
            symbols[hasLeft ? above - channels : above],
            symbols[hasRight ? above + channels : above]
        );
    }
}
