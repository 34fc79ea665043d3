using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>Each kind is a formula with a loop of its own, so that the JIT inlines all of it, and compiles only those in use.</summary>
internal readonly struct PointwiseKernel<T, TMath>(PointwiseKind kind, View a, View b, View output, StepWords step) : IChunkedJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    private readonly FormulaLoop<T> loop = new(output, a, b, a);

    public Chunks Chunks { get; } = new(output.Layout.Positions, output.Channels);

    public void Run(int task)
    {
        (int first, int end) = Chunks[task];
        switch (kind)
        {
            case PointwiseKind.Add:
                loop.Run(default(Add), first, end);
                break;
            case PointwiseKind.Subtract:
                loop.Run(default(Subtract), first, end);
                break;
            case PointwiseKind.ToFixed:
                loop.Run(default(ToFixed), first, end);
                break;
            case PointwiseKind.ToFloat:
                loop.Run(default(ToFloat), first, end);
                break;
            case PointwiseKind.Quantize:
                loop.Run(new Quantize(step), first, end);
                break;
            case PointwiseKind.Dequantize:
                loop.Run(new Dequantize(step), first, end);
                break;
            case PointwiseKind.AddHalfSteps:
                loop.Run(new AddHalfSteps(step), first, end);
                break;
            case PointwiseKind.DivideByStep:
                loop.Run(new DivideByStep(step), first, end);
                break;
            case PointwiseKind.MultiplyByStep:
                loop.Run(new MultiplyByStep(step), first, end);
                break;
            case PointwiseKind.ScaleIndex:
                loop.Run(new ScaleIndex(step), first, end);
                break;
            case PointwiseKind.Magnitude:
                loop.Run(default(Magnitude), first, end);
                break;
            case PointwiseKind.Positive:
                loop.Run(default(Positive), first, end);
                break;
            case PointwiseKind.Gate:
                loop.Run(default(Gate), first, end);
                break;
            default:
                loop.Run(default(Copy), first, end);
                break;
        }
    }

    [MethodImpl(Inline)]
    private static T Divide(T x, StepWords step) =>
        TMath.Narrow(TMath.MultiplyAdd(default, x, T.Of(step.Reciprocal)), StepWords.ReciprocalBits);

    private readonly struct Copy : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => a;
    }

    private readonly struct Add : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => TMath.Add(a, b);
    }

    private readonly struct Subtract : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => TMath.Add(TMath.Minus(a, b), default);
    }

    private readonly struct ToFixed : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => FloatVectors<T>.ToFixed(a);
    }

    private readonly struct ToFloat : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => T.MultiplyF(T.ToFloat(a), FloatVectors<T>.Of(1f / FixedPoint.One));
    }

    private readonly struct Quantize(StepWords step) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => TMath.Quantize(TMath.Minus(a, b), step);
    }

    private readonly struct Dequantize(StepWords step) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => TMath.Add(a, TMath.Dequantize(b, step));
    }

    private readonly struct AddHalfSteps(StepWords step) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => TMath.Add(a, Vectors<T, TMath>.Multiply(b, T.Of(step.Step), halvings: 1));
    }

    private readonly struct DivideByStep(StepWords step) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => Divide(a, step);
    }

    private readonly struct MultiplyByStep(StepWords step) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => Vectors<T, TMath>.Multiply(a, T.Of(step.Step));
    }

    private readonly struct Magnitude : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c) => TMath.Magnitude(a);
    }

    /// <summary>A sigmoid is at most 1, so nothing saturates.</summary>
    private readonly struct Gate : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c)
        {
            Sums<T> product = TMath.MultiplyAdd(default, a, Vectors<T, TMath>.TwiceSigmoid(b));
            return TMath.IsFixed ? FixedVectors<T>.RoundShift(product, FixedPoint.FractionBits + 1) : TMath.Halve(product.Even, 1);
        }
    }

    private readonly struct Positive : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c)
        {
            T above = TMath.Max(a, default),
                decay = TMath.Decay(TMath.Minus(above, a));
            return TMath.Add(above, TMath.IsFixed ? decay >> (FixedPoint.WeightBits - FixedPoint.FractionBits) : decay);
        }
    }

    /// <summary>A scale has at most 24 bits, so as a float its exponent and leading bits are exactly its bin.</summary>
    private readonly struct ScaleIndex(StepWords step) : IFormula<T>
    {
        [MethodImpl(Inline)]
        public T Apply(T old, T a, T b, T c)
        {
            T scale = TMath.IsFixed ? Divide(a, step) : FloatVectors<T>.ToFixed(Divide(a, step));
            scale = T.Min(T.Max(scale, T.Of(ScaleBins.Smallest)), T.Of(ScaleBins.Largest));
            return (T.ToFloat(scale) >> 19) - T.Of(127 * 16 + ScaleBins.First);
        }
    }
}
