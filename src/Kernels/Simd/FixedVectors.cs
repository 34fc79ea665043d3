using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using static Mlic.Native.Kernels.Arithmetic.FunctionTables;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>The vector form of <see cref="FixedArithmetic"/>.</summary>
internal readonly unsafe struct FixedVectors<T> : IVectorMath<T>
    where T : unmanaged, ILanes<T>
{
    private const int Between = (1 << FractionBits) - 1;

    public static bool IsFixed => true;

    [MethodImpl(Inline)]
    public static T Saturate(T a) => T.Min(T.Max(a, T.Of(-FixedPoint.Limit)), T.Of(FixedPoint.Limit));

    /// <summary>The low words of the even and odd lanes' 64-bit results, back in lane order.</summary>
    [MethodImpl(Inline)]
    public static T Interleave(T even, T odd) => T.Blend(even, T.ShiftLeftWide(odd, 32));

    /// <summary>The same after a shift to the right, of at most 32 bits.</summary>
    [MethodImpl(Inline)]
    public static T Interleave(T even, T odd, int shift) => T.Blend(T.ShiftRightWide(even, shift), T.ShiftLeftWide(odd, 32 - shift));

    /// <summary><paramref name="magnitude"/> with the sign of <paramref name="x"/>.</summary>
    [MethodImpl(Inline)]
    public static T CopySign(T magnitude, T x) => (magnitude ^ (x >> 31)) - (x >> 31);

    [MethodImpl(Inline)]
    public static T Plus(T a, T b) => a + b;

    [MethodImpl(Inline)]
    public static T Minus(T a, T b) => a - b;

    [MethodImpl(Inline)]
    public static void Arrange(ref T b0, ref T b1) => T.ArrangePairs(ref b0, ref b1);

    [MethodImpl(Inline)]
    public static void Dot(ref T left, ref T right, T x, T b0, T b1) => T.AccumulatePairs(ref left, ref right, x, b0, b1);

    [MethodImpl(Inline)]
    public static T Add(T a, T b) => Saturate(a + b);

    [MethodImpl(Inline)]
    public static T Max(T a, T b) => T.Max(a, b);

    [MethodImpl(Inline)]
    public static T Halve(T x, int halvings) => x >> halvings;

    [MethodImpl(Inline)]
    public static Sums<T> MultiplyAdd(Sums<T> sum, T a, T b)
    {
        sum.Even = T.AddWide(sum.Even, T.MultiplyWide(a, b));
        sum.Odd = T.AddWide(sum.Odd, T.MultiplyWide(T.ShiftRightWide(a, 32), T.ShiftRightWide(b, 32)));
        return sum;
    }

    [MethodImpl(Inline)]
    public static Sums<T> MultiplyAddBroadcast(Sums<T> sum, T a, T b)
    {
        sum.Even = T.AddWide(sum.Even, T.MultiplyWide(a, b));
        sum.Odd = T.AddWide(sum.Odd, T.MultiplyWide(T.ShiftRightWide(a, 32), b));
        return sum;
    }

    /// <summary>Saturates first, so that a logical shift of at most 32 bits leaves the right low word.</summary>
    [MethodImpl(Inline)]
    public static T Narrow(Sums<T> sum, int fractionBits, int halvings = 0)
    {
        int shift = fractionBits + halvings;
        T low = T.OfWide((long)-FixedPoint.Limit << shift),
            high = T.OfWide((long)FixedPoint.Limit << shift);
        sum.Even = T.ClampWide(sum.Even, low, high);
        sum.Odd = T.ClampWide(sum.Odd, low, high);
        return RoundShift(sum, shift);
    }

    /// <summary>Rounds sums whose results fit in 32 bits.</summary>
    [MethodImpl(Inline)]
    public static T RoundShift(Sums<T> sum, int shift)
    {
        T half = T.OfWide(1L << shift >> 1);
        return Interleave(T.AddWide(sum.Even, half), T.AddWide(sum.Odd, half), shift);
    }

    [MethodImpl(Inline)]
    public static T NarrowMean(Sums<T> sum) => Saturate(RoundShift(sum, FixedPoint.ProbabilityBits));

    [MethodImpl(Inline)]
    public static T Gelu(T x) => T.Max(x, default) - Interpolate(GeluDip, T.Abs(x));

    [MethodImpl(Inline)]
    public static T Tanh(T x) => CopySign(Interpolate(FunctionTables.Tanh, T.Abs(x)), x);

    [MethodImpl(Inline)]
    public static T Decay(T gap)
    {
        gap = WithinTable(gap);
        T sample = DecaySamples.At(gap >> FractionBits);
        return sample - (((sample >> 4) * (gap & T.Of(Between))) >> 12);
    }

    [MethodImpl(Inline)]
    public static T Magnitude(T x) => Interpolate(FunctionTables.Magnitude, T.Abs(x) >> 3) << 2;

    /// <summary>
    /// The quotient in doubles, rounded to the nearest integer, is the floor or one more. The sign of the remainder tells which, and
    /// that is small enough for its low 32 bits to show it.
    /// </summary>
    [MethodImpl(Inline)]
    public static T Reciprocal(T total)
    {
        T nearest = Interleave(Quotient(Doubles<T>.Half(total, isOdd: false)), Quotient(Doubles<T>.Half(total, isOdd: true)));
        return nearest + ((default(T) - nearest * total) >> 31);
    }

    [MethodImpl(Inline)]
    public static T Probability(T weight, T shift, T factor)
    {
        Sums<T> product = MultiplyAdd(default, T.ShiftRightEach(weight, shift), factor);
        return Interleave(product.Even, product.Odd, FixedPoint.WeightBits);
    }

    [MethodImpl(Inline)]
    public static T Quantize(T difference, StepWords step)
    {
        Sums<T> product = MultiplyAdd(default, difference, T.Of(step.Reciprocal));
        return (Interleave(product.Even, product.Odd, 32) + T.Of(128)) >> 8;
    }

    [MethodImpl(Inline)]
    public static T Dequantize(T symbol, StepWords step) => Narrow(MultiplyAdd(default, symbol, T.Of(step.Step)), 0);

    [MethodImpl(Inline)]
    private static T Quotient(T divisors)
    {
        T one = Doubles<T>.Of(1L << (FixedPoint.ProbabilityBits + FixedPoint.WeightBits));
        return Doubles<T>.Round(T.DivideD(one, Doubles<T>.From(divisors)));
    }

    /// <summary>Lanes past the last channel hold leftovers, such as a float's -0, whose magnitude as an integer is negative.</summary>
    [MethodImpl(Inline)]
    private static T WithinTable(T argument) => T.MinUnsigned(argument, T.Of(LargestArgument));

    [MethodImpl(Inline)]
    private static T Interpolate(int table, T t)
    {
        t = WithinTable(t);
        T entry = T.Gather(Constants.Tables + table, t >> FractionBits);
        T slope = entry << (32 - SlopeBits) >> (32 - SlopeBits);
        // The fraction's upper half is zero, so the pair product is the plain one.
        return (entry >> SlopeBits) + ((T.MultiplyPairs(slope, t & T.Of(Between)) + T.Of(256)) >> FractionBits);
    }
}
