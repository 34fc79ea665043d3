using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>
/// One position at a time, in a copy that zeros follow, so that whole vectors can be summed whatever the number of channels.
/// </summary>
/// <param name="parameters">The bias, then the gain.</param>
internal readonly unsafe struct LayerNormKernel<T, TMath>(View input, View output, int* parameters) : IChunkedJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    public Chunks Chunks { get; } = new(output.Layout.Positions, output.Channels * 4);

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        int channels = output.Channels;
        int* values = new Scratch(channels).Take(channels);
        for ((int n, int end) = Chunks[task]; n < end; n++)
        {
            output.Layout.Locate(n, out int y, out int x);
            int* source = input.Read(y, x);
            for (nint c = 0; c < channels; c += T.Count)
                T.Store(T.Load(source + c), values + c);
            T.Store(default, values + channels);

            if (TMath.IsFixed)
                NormalizeFixed(values, channels);
            else
                NormalizeFloat(values, channels);

            for (nint c = 0; c < channels; c += T.Count)
            {
                T scaled = Vectors<T, TMath>.Multiply(T.Load(values + c), T.Load(parameters + channels + c));
                T.Store(TMath.Add(scaled, T.Load(parameters + c)), values + c);
            }
            Vectors<T, TMath>.Emit(values, null, output.At(y, x), channels);
        }
    }

    /// <summary>Normalises values that a vector of zeros follows, and returns the inverse deviation.</summary>
    [MethodImpl(Hot)]
    public static float NormalizeFloat(int* values, int channels)
    {
        T total = default,
            squares = default;
        for (nint c = 0; c < channels; c += T.Count)
            total = T.AddF(total, T.Load(values + c));
        Centre(values, channels, FloatVectors<T>.Of(T.SumF(total) / channels));
        for (nint c = 0; c < channels; c += T.Count)
            squares = T.MultiplyAddF(T.Load(values + c), T.Load(values + c), squares);
        float factor = 1 / MathF.Sqrt(T.SumF(squares) / channels + LayerNorm.Epsilon);
        for (nint c = 0; c < channels; c += T.Count)
            T.Store(T.MultiplyF(T.Load(values + c), FloatVectors<T>.Of(factor)), values + c);
        return factor;
    }

    [MethodImpl(Hot)]
    private static void NormalizeFixed(int* values, int channels)
    {
        Sums<T> total = default,
            squares = default;
        for (nint c = 0; c < channels; c += T.Count)
            total = FixedVectors<T>.MultiplyAdd(total, T.Load(values + c), T.Of(1));
        Centre(values, channels, T.Of((int)(T.SumWide(T.AddWide(total.Even, total.Odd)) / channels)));

        // Only the peak's leading bit matters, and an OR finds that too.
        T peaks = default;
        for (nint c = 0; c < channels; c += T.Count)
            peaks |= T.Abs(T.Load(values + c));
        int* lanes = stackalloc int[16];
        T.Store(peaks, lanes);
        int peak = 0;
        for (int lane = 0; lane < T.Count; lane++)
            peak |= lanes[lane];

        int exponent = FixedPoint.NormExponent(peak);
        for (nint c = 0; c < channels; c += T.Count)
        {
            T deviation = T.Load(values + c) << Math.Max(exponent, 0) >> Math.Max(-exponent, 0);
            squares = FixedVectors<T>.MultiplyAdd(squares, deviation, deviation);
            T.Store(deviation, values + c);
        }
        T factor = T.Of(FixedPoint.InverseDeviation(T.SumWide(T.AddWide(squares.Even, squares.Odd)), channels, exponent));
        for (nint c = 0; c < channels; c += T.Count)
            T.Store(FixedVectors<T>.RoundShift(FixedVectors<T>.MultiplyAdd(default, T.Load(values + c), factor), 31), values + c);
    }

    [MethodImpl(Inline)]
    private static void Centre(int* values, int channels, T mean)
    {
        for (nint c = 0; c < channels; c += T.Count)
            T.Store(TMath.Minus(T.Load(values + c), mean), values + c);
        T.Store(default, values + channels);
    }
}
