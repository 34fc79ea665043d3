using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>The small steps of the backward pass, each a formula that one loop applies.</summary>
internal static class Elementwise<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Replaces every stored value of the destination. Operands read as zero where they store nothing.</summary>
    public static void Run<TFormula>(TFormula formula, in Tensor destination, in Tensor a, in Tensor b = default, in Tensor c = default)
        where TFormula : struct, IFormula<T>
    {
        if (!destination.Exists)
            return;
        var loop = new FormulaLoop<T>(new(destination), new(a), new(b.Exists ? b : a), new(c.Exists ? c : a));
        loop.Run(formula, 0, destination.Shape.Positions);
    }

    [MethodImpl(Inline)]
    private static T Of(float value) => FloatVectors<T>.Of(value);

    /// <summary><c>old + factor a</c>.</summary>
    internal readonly struct AddScaled(float factor) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.MultiplyAddF(a, Of(factor), old);
    }

    /// <summary><c>old + factor a b</c>.</summary>
    internal readonly struct AddProduct(float factor) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.MultiplyAddF(T.MultiplyF(a, b), Of(factor), old);
    }

    /// <summary><c>a b</c>.</summary>
    internal readonly struct Product : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.MultiplyF(a, b);
    }

    /// <summary><c>gelu(a) + residual b</c>.</summary>
    internal readonly struct Gelu(bool residual) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.AddF(FloatVectors<T>.Gelu(a), b & T.Of(residual ? -1 : 0));
    }

    /// <summary><c>tanh(a) + residual b</c>.</summary>
    internal readonly struct Tanh(bool residual) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.AddF(FloatVectors<T>.Tanh(a), b & T.Of(residual ? -1 : 0));
    }

    /// <summary><c>leaky(a) + residual b</c>.</summary>
    internal readonly struct LeakyRelu(bool residual) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.AddF(Vectors<T, FloatVectors<T>>.LeakyRelu(a), b & T.Of(residual ? -1 : 0));
    }

    /// <summary><c>old leaky'(a)</c>. The slope is a power of two, so the sign of <c>a</c> only lowers the exponent of 1.</summary>
    internal readonly struct TimesLeakySlope : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.MultiplyF(old, Of(1) - ((a >> 31) & T.Of(FixedPoint.LeakShift << 23)));
    }

    /// <summary><c>old + a sigmoid(b)</c>.</summary>
    internal readonly struct AddGated : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.MultiplyAddF(T.MultiplyF(a, Of(0.5f)), Vectors<T, FloatVectors<T>>.TwiceSigmoid(b), old);
    }

    /// <summary><c>old + a c sigmoid'(b)</c>.</summary>
    internal readonly struct AddGateSlope : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c)
        {
            T twice = Vectors<T, FloatVectors<T>>.TwiceSigmoid(b);
            return T.MultiplyAddF(T.MultiplyF(a, c), T.MultiplyF(T.MultiplyF(twice, Of(0.25f)), T.SubtractF(Of(2), twice)), old);
        }
    }

    /// <summary><c>old gelu'(a)</c>, where <c>gelu'(-t) = Phi(-t) - t phi(t)</c> and <c>gelu'(t) = 1 - gelu'(-t)</c>.</summary>
    internal readonly struct TimesGeluSlope : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c)
        {
            T t = T.MinF(FloatVectors<T>.Abs(a), Of(FloatArithmetic.Flat));
            T density = FloatVectors<T>.Decay(T.MultiplyF(T.MultiplyF(t, t), Of(0.5f)));
            T belowHalf = T.MultiplyAddF(T.MultiplyF(t, density), Of(0.39894228f), T.SubtractF(Of(0.5f), FloatVectors<T>.NormalTail(t)));
            return T.MultiplyF(old, T.AddF(Of(0.5f), belowHalf ^ (a & T.Of(int.MinValue))));
        }
    }

    /// <summary><c>old tanh'(a)</c>.</summary>
    internal readonly struct TimesTanhSlope : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c)
        {
            T tanh = FloatVectors<T>.Tanh(a);
            return T.MultiplyF(old, T.SubtractF(Of(1), T.MultiplyF(tanh, tanh)));
        }
    }

    /// <summary><c>old + a magnitude'(b)</c>, where <c>c</c> is the magnitude. The flat end is ignored.</summary>
    internal readonly struct AddMagnitudeSlope : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c)
        {
            T root = T.AddF(c, Of(1));
            return T.MultiplyAddF(a, T.DivideF(T.MultiplyF(b, Of(8)), T.MultiplyF(root, T.MultiplyF(root, root))), old);
        }
    }

    /// <summary>
    /// <c>old + a positive'</c>, where <c>b</c> is the result. Below the coder's smallest scale the slope falls no further, so
    /// that a scale can come back.
    /// </summary>
    internal readonly struct AddPositiveSlope : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.MultiplyAddF(a, T.MinF(T.MaxF(b, Of(ScaleBins.Floor)), Of(1)), old);
    }

    /// <summary><c>a^(1/2)</c> or <c>a^(-1/2)</c>.</summary>
    internal readonly struct Root(bool positive) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => positive ? T.SqrtF(a) : T.DivideF(Of(1), T.SqrtF(a));
    }

    /// <summary>With <c>b</c> a <see cref="Root"/> of the energy, the energy's gradient from <c>old</c>, that of <c>a b</c>.</summary>
    internal readonly struct TimesRootSlope(bool positive) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) =>
            T.MultiplyF(T.MultiplyF(old, a), positive ? T.DivideF(Of(0.5f), b) : T.MultiplyF(T.MultiplyF(b, b), T.MultiplyF(b, Of(-0.5f))));
    }
}
