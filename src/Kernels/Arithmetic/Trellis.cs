using System.Numerics;

namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>
/// A state of trellis-coded quantisation (Marcellin and Fischer 1990). A value is a number of half steps from its mean, and the values
/// before it decide whether that number is even or odd. So it costs the bits of rounding to whole steps, but an encoder that looks ahead
/// has 1.36 dB less error.
/// </summary>
/// <param name="State">A shift register, with its newest bit lowest.</param>
internal readonly record struct Trellis(int State)
{
    public const int Memory = 9,
        States = 1 << Memory;

    /// <summary>In steps. A value of a smaller scale is nearly always 0, which an odd number cannot be. It passes the trellis by.</summary>
    public const float NarrowestScale = 5f / 16;

    /// <summary>That scale's, among the <see cref="ScaleBins"/>.</summary>
    public const int FirstBin = 24;

    /// <summary>Ungerboeck's code for 512 states. These taps give the two lowest bits of a value.</summary>
    public const uint LowTaps = 0x0E2,
        HighTaps = 0x21B;

    /// <summary>More than two best paths' errors can differ by, since any state leads to any other in nine values.</summary>
    public const short Unreached = (Memory + 1) * ErrorUnit;

    /// <summary>The error of one squared step, which is the most that a value can add.</summary>
    private const int ErrorUnit = 1 << 10;

    /// <summary>1 if the next value must be odd, and otherwise 0.</summary>
    public int Parity => Tap(LowTaps);

    /// <summary>What a value costs in a subset. The subsets repeat every two steps, so the distance is at most one.</summary>
    /// <param name="place">The value modulo 2, in Q15.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Error(int place, int subset)
    {
        int distance = (place - 16384 * subset) << 16 >> 16;
        return distance * distance >> 20;
    }

    /// <summary>
    /// The steps that a value in Q16 gets if it passes the trellis by. One with no symbol is worth the bits of an outlier only if it is
    /// more than a step from its mean.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Rounded(int value, int bin) =>
        (value + FixedPoint.One / 2) >> FixedPoint.FractionBits
        & (bin < Rans.FirstBin & (uint)(value + FixedPoint.One) <= 2 * FixedPoint.One ? 0 : -1);

    /// <summary>The next value modulo 4, if it shifts this bit in.</summary>
    public int Subset(int bit) => Parity + 2 * (Tap(HighTaps) ^ bit);

    public Trellis After(int halfSteps) => new((2 * State + ((halfSteps >> 1) & 1 ^ Tap(HighTaps))) & (States - 1));

    private int Tap(uint taps) => BitOperations.PopCount(2 * (uint)State & taps) & 1;
}
