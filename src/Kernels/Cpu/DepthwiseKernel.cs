using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>
/// One position at a time, with channels across the lanes and weights ordered (tap, channel). The taps are pointers, to zeros where
/// they fall outside the map, so the inner loop has no border cases. Two vectors of sums hide the latency of the multiply-adds.
/// </summary>
internal readonly unsafe struct DepthwiseKernel<T, TMath>(View input, View output, int* bias, int* filters, int size, Activation activation)
    : IChunkedJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    public Chunks Chunks { get; } = new(output.Layout.Positions, output.Channels * size);

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        nint channels = output.Channels,
            tapCount = size * size;
        int* values = new Scratch(channels).Take(output.Channels);
        int** taps = stackalloc int*[DepthwiseConvolution.MaxSize * DepthwiseConvolution.MaxSize];
        for ((int n, int end) = Chunks[task]; n < end; n++)
        {
            output.Layout.Locate(n, out int y, out int x);
            input.ReadSquare(y - size / 2, x - size / 2, size, taps);
            for (nint c = 0; c < channels; c += 2 * T.Count)
            {
                Sums<T> left = default,
                    right = default;
                int* weights = filters + c;
                for (nint tap = 0; tap < tapCount; tap++, weights += channels)
                {
                    left = TMath.MultiplyAdd(left, T.Load(taps[tap] + c), T.Load(weights));
                    right = TMath.MultiplyAdd(right, T.Load(taps[tap] + c + T.Count), T.Load(weights + T.Count));
                }
                T.Store(TMath.Add(TMath.Narrow(left, FixedPoint.FractionBits), T.Load(bias + c)), values + c);
                T.Store(TMath.Add(TMath.Narrow(right, FixedPoint.FractionBits), T.Load(bias + c + T.Count)), values + c + T.Count);
            }
            Vectors<T, TMath>.Activate(values, output.Channels, activation);
            Vectors<T, TMath>.Emit(values, null, output.At(y, x), output.Channels);
        }
    }
}
