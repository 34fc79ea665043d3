using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

internal readonly unsafe struct PointwiseKernel<T, TMath>(PointwiseKind kind, View a, View b, View output, StepWords step) : IChunkedJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    public Chunks Chunks { get; } = new(output.Layout.Positions, output.Channels);

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        int channels = output.Channels;
        int* tail = stackalloc int[16];
        for ((int n, int end) = Chunks[task]; n < end; n++)
        {
            output.Layout.Locate(n, out int y, out int x);
            int* first = a.Read(y, x),
                second = b.Read(y, x),
                result = output.At(y, x);
            for (int c = 0; c < channels; c += T.Count)
            {
                bool whole = c + T.Count <= channels;
                T.Store(Apply(T.Load(first + c), T.Load(second + c)), whole ? result + c : tail);
                for (int i = c; !whole && i < channels; i++)
                    result[i] = tail[i - c];
            }
        }
    }

    [MethodImpl(Inline)]
    private T Apply(T first, T second) =>
        kind switch
        {
            PointwiseKind.Add => TMath.Add(first, second),
            PointwiseKind.ToFixed => FloatVectors<T>.ToFixed(first),
            PointwiseKind.ToFloat => T.MultiplyF(T.ToFloat(first), FloatVectors<T>.Of(1f / FixedPoint.One)),
            PointwiseKind.Quantize => TMath.Quantize(TMath.Minus(first, second), step),
            PointwiseKind.Dequantize => TMath.Add(first, TMath.Dequantize(second, step)),
            PointwiseKind.AddHalfSteps => TMath.Add(first, Vectors<T, TMath>.Multiply(second, T.Of(step.Step), halvings: 1)),
            PointwiseKind.DivideByStep => Divide(first),
            PointwiseKind.MultiplyByStep => Vectors<T, TMath>.Multiply(first, T.Of(step.Step)),
            PointwiseKind.ScaleIndex => ScaleIndex(TMath.IsFixed ? Divide(first) : FloatVectors<T>.ToFixed(Divide(first))),
            PointwiseKind.Magnitude => TMath.Magnitude(first),
            PointwiseKind.Positive => Positive(first),
            PointwiseKind.Gate => Gate(first, second),
            _ => first,
        };

    /// <summary>A call of its own, since the JIT has no budget left to inline it.</summary>
    [MethodImpl(Hot)]
    private static T Gate(T x, T logit) => Vectors<T, TMath>.Multiply(x, Vectors<T, TMath>.TwiceSigmoid(logit), halvings: 1);

    /// <summary>A call too: the encoder's float half never needs it, and it is slow to compile.</summary>
    [MethodImpl(Hot)]
    private static T Positive(T x)
    {
        T above = TMath.Max(x, default),
            decay = TMath.Decay(TMath.Minus(above, x));
        return TMath.Add(above, TMath.IsFixed ? decay >> (FixedPoint.WeightBits - FixedPoint.FractionBits) : decay);
    }

    [MethodImpl(Inline)]
    private T Divide(T x) => TMath.Narrow(TMath.MultiplyAdd(default, x, T.Of(step.Reciprocal)), StepWords.ReciprocalBits);

    /// <summary>A scale has at most 24 bits, so as a float its exponent and leading bits are exactly its bin.</summary>
    [MethodImpl(Hot)]
    private static T ScaleIndex(T scale) =>
        (T.ToFloat(T.Min(T.Max(scale, T.Of(ScaleBins.Smallest)), T.Of(ScaleBins.Largest))) >> 19) - T.Of(127 * 16 + ScaleBins.First);
}

internal static unsafe class ChecksumKernel
{
    [MethodImpl(Hot)]
    public static uint Run(in View tensor)
    {
        uint sum = 0;
        int channels = tensor.Channels;
        for (int n = 0; n < tensor.Layout.Positions; n++)
        {
            tensor.Layout.Locate(n, out int y, out int x);
            int* words = tensor.At(y, x);
            for (int c = 0; c < channels; c++)
                sum += FixedPoint.Digest(words[c], n * channels + c);
        }
        return sum;
    }
}
