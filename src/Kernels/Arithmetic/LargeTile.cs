using System.Numerics;

namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>
/// Winograd F(4x4, 3x3) in fixed point, as docs/format.md defines it. The usual points, 0, ±1 and ±2, magnify the rounding of int16
/// mantissas too much. With 0, ±2/3 and ±3/2 it is 7 dB less, and the only factors outside the filter's transform are 3/2 and 9/4.
/// </summary>
internal static class LargeTile
{
    public const int Side = 4, Taps = 6, Components = Taps * Taps;

    /// <summary>Neither the input's transform nor the output's gains more bits than these.</summary>
    public const int Headroom = 7;

    /// <summary>(4/585)^2, which the filter's transform leaves out, with 32 + <see cref="FilterBits"/> fraction bits.</summary>
    public const int FilterScale = 12851330, FilterBits = 6;

    /// <summary>The bits that a tile's inputs lose first, to make room for the transform.</summary>
    /// <param name="magnitudes">The largest, or all of them ORed together.</param>
    public static int InputShift(int magnitudes) => Math.Max(0, Headroom + 1 - BitOperations.LeadingZeroCount((uint)magnitudes));

    /// <summary>One line of the input's transform.</summary>
    public static Six Spread(Six d)
    {
        int even = d.E - NineQuarters(d.C), odd = d.D - NineQuarters(d.B);
        int farEven = NineQuarters(d.E) - d.C, farOdd = NineQuarters(d.D) - d.B;
        return new(
            NineQuarters(d.A + even) - d.C,
            ThreeHalves(even) + odd,
            ThreeHalves(even) - odd,
            farEven + ThreeHalves(farOdd),
            farEven - ThreeHalves(farOdd),
            NineQuarters(d.F - farOdd) - d.D
        );
    }

    /// <summary>One line of the output's transform. It has four results.</summary>
    public static Six Fold(Six m)
    {
        int sum = ThreeHalves(m.B + m.C), gap = m.B - m.C, farSum = m.D + m.E, farGap = ThreeHalves(m.D - m.E);
        return new(
            m.A + NineQuarters(sum) + farSum,
            NineQuarters(gap) + farGap,
            sum + NineQuarters(farSum),
            gap + NineQuarters(farGap) + m.F,
            0,
            0
        );
    }

    /// <summary>A dot product in the tile's unit, which is at least 2^<see cref="Headroom"/> of its own.</summary>
    public static int Term(int product, int shift) => ((product >> Math.Min(shift - 1, 31)) + 1) >> 1;

    /// <summary>An output, from its sum in units of 2^<paramref name="unit"/>. From 2^31 on, any sum but 0 saturates.</summary>
    public static int Output(int sum, int unit, int bias) => FixedPoint.Saturate(FixedPoint.Rescale(sum, Math.Min(unit, 31)) + bias);

    private static int ThreeHalves(int x) => x + (x >> 1);

    private static int NineQuarters(int x) => x + x + (x >> 2);
}

/// <summary>A line of a <see cref="LargeTile"/>.</summary>
internal readonly struct Six(int a, int b, int c, int d, int e, int f)
{
    public readonly int A = a, B = b, C = c, D = d, E = e, F = f;
}
