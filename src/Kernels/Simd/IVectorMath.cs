using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>A <see cref="Sum"/> for each lane. Fixed point keeps even and odd lanes as int64; float uses one register.</summary>
internal struct Sums<T>
    where T : unmanaged
{
    public T Even;
    public T Odd;
}

/// <summary><see cref="IArithmetic"/>, a vector at a time. In fixed point each lane gets the scalar's exact result.</summary>
internal interface IVectorMath<T>
    where T : unmanaged, ILanes<T>
{
    static abstract bool IsFixed { get; }

    /// <summary>Addition without saturation.</summary>
    static abstract T Plus(T a, T b);

    static abstract T Minus(T a, T b);

    /// <summary>Prepares two vectors of weights for <see cref="Dot"/>.</summary>
    static abstract void Arrange(ref T b0, ref T b1);

    /// <summary>A matrix product's step for one row, whose float or pair of int16 mantissas is in every lane of x.</summary>
    static abstract void Dot(ref T left, ref T right, T x, T b0, T b1);

    static abstract T Add(T a, T b);

    static abstract T Max(T a, T b);

    static abstract T Halve(T x, int halvings);

    static abstract Sums<T> MultiplyAdd(Sums<T> sum, T a, T b);

    /// <summary><see cref="MultiplyAdd"/> for a <paramref name="b"/> whose lanes are all equal.</summary>
    static abstract Sums<T> MultiplyAddBroadcast(Sums<T> sum, T a, T b);

    static abstract T Narrow(Sums<T> sum, int fractionBits, int halvings = 0);

    /// <summary><see cref="Narrow"/> for a mean weighted by probabilities, which cannot overflow.</summary>
    static abstract T NarrowMean(Sums<T> sum);

    static abstract T Gelu(T x);

    static abstract T Tanh(T x);

    static abstract T Decay(T gap);

    static abstract T Magnitude(T x);

    /// <summary>A softmax's factor, for a total of weights that needs no shift.</summary>
    static abstract T Reciprocal(T total);

    static abstract T Probability(T weight, T shift, T factor);

    static abstract T Quantize(T difference, StepWords step);

    static abstract T Dequantize(T symbol, StepWords step);
}

/// <summary>What is written once for both formats.</summary>
internal static unsafe class Vectors<T, TMath>
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    [MethodImpl(Inline)]
    public static T Multiply(T a, T b, int halvings = 0) =>
        TMath.Narrow(TMath.MultiplyAdd(default, a, b), FixedPoint.FractionBits, halvings);

    [MethodImpl(Inline)]
    public static T LeakyRelu(T x) => TMath.Max(x, TMath.Halve(x, FixedPoint.LeakShift));

    [MethodImpl(Inline)]
    public static T TwiceSigmoid(T x) =>
        TMath.Plus(TMath.IsFixed ? T.Of(FixedPoint.One) : FloatVectors<T>.Of(1), TMath.Tanh(TMath.Halve(x, 1)));

    /// <summary>Applies an activation in place, rounding <paramref name="count"/> up to whole vectors.</summary>
    /// <remarks>Each loop is a method of its own, so that only those in use are compiled.</remarks>
    [MethodImpl(Inline)]
    public static void Activate(int* values, int count, Activation activation)
    {
        if (activation == Activation.Gelu)
            Gelu(values, count);
        else if (activation == Activation.Tanh)
            Tanh(values, count);
        else if (activation == Activation.LeakyRelu)
            LeakyRelu(values, count);
    }

    /// <summary>Writes exactly <paramref name="count"/> values, adding <paramref name="residual"/> unless it is null.</summary>
    [MethodImpl(Inline)]
    public static void Emit(int* values, int* residual, int* destination, int count)
    {
        nint i = 0;
        if (residual == null)
        {
            for (; i + T.Count <= count; i += T.Count)
                T.Store(T.Load(values + i), destination + i);
            for (; i < count; i++)
                destination[i] = values[i];
            return;
        }
        for (; i + T.Count <= count; i += T.Count)
            T.Store(TMath.Add(T.Load(values + i), T.Load(residual + i)), destination + i);
        for (; i < count; i++)
            destination[i] = TMath.IsFixed ? FixedArithmetic.Add(values[i], residual[i]) : FloatArithmetic.Add(values[i], residual[i]);
    }

    [MethodImpl(Hot)]
    private static void Gelu(int* values, int count)
    {
        for (nint i = 0; i < count; i += T.Count)
            T.Store(TMath.Gelu(T.Load(values + i)), values + i);
    }

    [MethodImpl(Hot)]
    private static void Tanh(int* values, int count)
    {
        for (nint i = 0; i < count; i += T.Count)
            T.Store(TMath.Tanh(T.Load(values + i)), values + i);
    }

    [MethodImpl(Hot)]
    private static void LeakyRelu(int* values, int count)
    {
        for (nint i = 0; i < count; i += T.Count)
            T.Store(LeakyRelu(T.Load(values + i)), values + i);
    }
}
