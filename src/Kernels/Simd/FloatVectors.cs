using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Arithmetic.FloatArithmetic;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>The vector form of <see cref="FloatArithmetic"/>.</summary>
internal readonly struct FloatVectors<T> : IVectorMath<T>
    where T : unmanaged, ILanes<T>
{
    public static bool IsFixed => false;

    [MethodImpl(Inline)]
    public static T Of(float value) => T.Of(BitConverter.SingleToInt32Bits(value));

    [MethodImpl(Inline)]
    public static T Abs(T x) => x & T.Of(int.MaxValue);

    [MethodImpl(Inline)]
    public static T ToFixed(T x) => RoundBounded(T.MultiplyF(x, Of(FixedPoint.One)));

    [MethodImpl(Inline)]
    public static T Plus(T a, T b) => T.AddF(a, b);

    [MethodImpl(Inline)]
    public static T Minus(T a, T b) => T.SubtractF(a, b);

    [MethodImpl(Inline)]
    public static void Arrange(ref T b0, ref T b1) { }

    [MethodImpl(Inline)]
    public static void Dot(ref T left, ref T right, T x, T b0, T b1)
    {
        T.AccumulateF(ref left, x, b0);
        T.AccumulateF(ref right, x, b1);
    }

    [MethodImpl(Inline)]
    public static T Add(T a, T b) => T.AddF(a, b);

    [MethodImpl(Inline)]
    public static T Max(T a, T b) => T.MaxF(a, b);

    [MethodImpl(Inline)]
    public static T Halve(T x, int halvings) => T.MultiplyF(x, T.Of((127 - halvings) << 23));

    [MethodImpl(Inline)]
    public static Sums<T> MultiplyAdd(Sums<T> sum, T a, T b)
    {
        sum.Even = T.MultiplyAddF(a, b, sum.Even);
        return sum;
    }

    [MethodImpl(Inline)]
    public static Sums<T> MultiplyAddBroadcast(Sums<T> sum, T a, T b) => MultiplyAdd(sum, a, b);

    [MethodImpl(Inline)]
    public static T Narrow(Sums<T> sum, int fractionBits, int halvings = 0) => halvings == 0 ? sum.Even : Halve(sum.Even, halvings);

    [MethodImpl(Inline)]
    public static T NarrowMean(Sums<T> sum) => sum.Even;

    /// <summary>Phi(-t), for t from 0 to <see cref="Flat"/>.</summary>
    [MethodImpl(Inline)]
    public static T NormalTail(T t)
    {
        T power = T.MultiplyAddF(T.MultiplyAddF(T.MultiplyAddF(t, Of(D6), Of(D5)), t, Of(D4)), t, Of(D3));
        power = T.MultiplyAddF(T.MultiplyAddF(T.MultiplyAddF(power, t, Of(D2)), t, Of(D1)), t, Of(1));
        power = T.MultiplyF(power, power);
        power = T.MultiplyF(power, power);
        power = T.MultiplyF(power, power);
        return T.DivideF(Of(0.5f), T.MultiplyF(power, power));
    }

    [MethodImpl(Inline)]
    public static T Gelu(T x)
    {
        T t = T.MinF(Abs(x), Of(Flat));
        return T.SubtractF(T.MaxF(default, x), T.MultiplyF(t, NormalTail(t)));
    }

    [MethodImpl(Inline)]
    public static T Tanh(T x)
    {
        T decay = Decay(T.MultiplyF(Abs(x), Of(2)));
        return T.DivideF(T.SubtractF(Of(1), decay), T.AddF(Of(1), decay)) ^ (x & T.Of(int.MinValue));
    }

    [MethodImpl(Inline)]
    public static T Decay(T gap)
    {
        T twos = T.MultiplyF(T.MinF(gap, Of(LargestGap)), Of(Log2E));
        T whole = T.RoundF(twos),
            f = T.SubtractF(T.ToFloat(whole), twos);
        T power = T.MultiplyAddF(T.MultiplyAddF(T.MultiplyAddF(f, Of(E6), Of(E5)), f, Of(E4)), f, Of(E3));
        return T.MultiplyAddF(T.MultiplyAddF(T.MultiplyAddF(power, f, Of(E2)), f, Of(E1)), f, Of(1)) - (whole << 23);
    }

    [MethodImpl(Inline)]
    public static T Magnitude(T x)
    {
        T t = T.MinF(Abs(x), Of(LargestMagnitude));
        return T.SubtractF(T.SqrtF(T.SqrtF(T.MultiplyAddF(T.MultiplyF(t, t), Of(16), Of(1)))), Of(1));
    }

    [MethodImpl(Inline)]
    public static T Reciprocal(T total) => T.DivideF(Of(1), total);

    [MethodImpl(Inline)]
    public static T Probability(T weight, T shift, T factor) => T.MultiplyF(weight, factor);

    [MethodImpl(Inline)]
    public static T Quantize(T difference, StepWords step) => RoundBounded(T.MultiplyF(difference, T.Of(step.Reciprocal)));

    [MethodImpl(Inline)]
    public static T Dequantize(T symbol, StepWords step) => T.MultiplyF(T.ToFloat(symbol), T.Of(step.Step));

    /// <summary>The integer saturation also catches what a NaN converts to.</summary>
    [MethodImpl(Inline)]
    private static T RoundBounded(T x) =>
        FixedVectors<T>.Saturate(T.RoundF(T.MinF(T.MaxF(x, Of(-FixedPoint.Limit)), Of(FixedPoint.Limit))));
}
