using System.Numerics;

namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>
/// The integer building blocks of the decoder, as docs/format.md defines them. They also compile for the GPU, so they never
/// divide a signed value by a power of two (ILGPU would floor it) and never call <see cref="Math.Clamp(int, int, int)"/>.
/// </summary>
internal static class FixedPoint
{
    public const int FractionBits = 16;
    public const int One = 1 << FractionBits;

    /// <summary>8176.0. Four such values and a rounding term still fit in 32 bits, as the Winograd transform needs.</summary>
    public const int Limit = (1 << 29) - (1 << 20);

    /// <summary>Values lose this many bits before they are squared for a block's norm, so that the sum fits in 64 bits.</summary>
    public const int EnergyShift = 6;

    /// <summary>GDN's denominator, in Q32, stays below 2^52.</summary>
    public const int GdnEnergyBits = 52;

    /// <summary>Probabilities are Q30.</summary>
    public const int ProbabilityBits = 30;

    /// <summary>The unnormalised weights of a softmax are Q24.</summary>
    public const int WeightBits = 24;

    /// <summary>LeakyReLU's slope below zero is 2^-7, in either format.</summary>
    public const int LeakShift = 7;

    public static int Saturate(long value) => (int)Math.Min(Math.Max(value, -Limit), Limit);

    /// <summary><c>value / 2^shift</c>, rounded half up.</summary>
    public static long RoundShift(long value, int shift) => (value + (1L << shift >> 1)) >> shift;

    public static int BitLength(long value) => 64 - BitOperations.LeadingZeroCount((ulong)value);

    /// <summary>A value's share of its block's energy.</summary>
    public static long Energy(int value) => (long)(value >> EnergyShift) * (value >> EnergyShift);

    /// <summary>The shift that brings a block's L2 norm down to about 2^15, so that no dot product can overflow 32 bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int BlockShift(long energy) => Math.Max(0, ((BitLength(energy) + 1) >> 1) + EnergyShift - 15);

    public static int Mantissa(int value, int shift) => Math.Min(Math.Max((value + (1 << shift >> 1)) >> shift, -32768), 32767);

    /// <summary>A dot product of mantissas as Q16.16: <c>product * 2^exponent</c>, rounded half up.</summary>
    public static long Rescale(int product, int exponent) => exponent >= 0 ? (long)product << exponent : RoundShift(product, -exponent);

    /// <summary>The power of two that turns a filter into integers of at most 27 bits.</summary>
    /// <param name="peakBits">The IEEE bits of the filter's largest magnitude.</param>
    public static int WeightExponent(int peakBits) => Math.Min(30, 26 - ((peakBits >> 23) - 127));

    /// <summary>The floor of the square root of a value below 2^52.</summary>
    public static int SquareRoot(long value)
    {
        // Newton's method falls monotonically from any start above the root.
        long root = 1L << ((BitLength(value) + 1) >> 1);
        while (root * root > value)
            root = (root + value / root) >> 1;
        return (int)root;
    }

    /// <summary>GDN's result, from the dot product of squared mantissas with gamma, its exponent, and beta in Q32.</summary>
    public static int Gdn(int x, int product, int exponent, long beta, bool inverse)
    {
        const long Most = (1L << GdnEnergyBits) - 1;
        long energy =
            exponent < 0 ? (long)product >> -exponent
            : product == 0 ? 0
            : BitLength(product) + exponent > GdnEnergyBits ? Most
            : (long)product << exponent;
        long root = SquareRoot(Math.Min(Most, energy + beta)),
            magnitude = Math.Abs(x);
        int result = Saturate(inverse ? RoundShift(magnitude * root, FractionBits) : (magnitude << FractionBits) / root);
        return x < 0 ? -result : result;
    }

    /// <summary>The power of two that gives LayerNorm's largest deviation 24 bits.</summary>
    public static int NormExponent(int peak) => 24 - BitLength(Math.Max(peak, 256));

    public static int Scale(int value, int exponent) => exponent >= 0 ? value << exponent : value >> -exponent;

    /// <summary>2^47 over the standard deviation of scaled deviations, with LayerNorm's epsilon.</summary>
    public static int InverseDeviation(long squares, int count, int exponent)
    {
        const long Epsilon = 42950;
        long epsilon = exponent >= 0 ? Epsilon << (2 * exponent) : Epsilon >> (-2 * exponent);
        return (int)((1L << 47) / SquareRoot(squares / count + epsilon));
    }

    /// <summary>Mixes a word with its index, so that a sum in any order is a checksum.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Digest(int word, int index)
    {
        uint mixed = ((uint)word + (uint)index * 0x9E3779B1u) * 0x85EBCA6Bu;
        return (mixed ^ (mixed >> 15)) * 0xC2B2AE35u;
    }
}
