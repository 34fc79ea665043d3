using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Operators.Pooling;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>A task for each part. Rows add up in vectors, and their sums in 64 bits.</summary>
internal readonly unsafe struct PoolingKernel<T, TMath>(View input, View output) : IJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    [MethodImpl(Hot)]
    public void Run(int task)
    {
        (int channels, int height, int width) = (input.Channels, input.Layout.Height, input.Layout.Width);
        (int top, int bottom) = (Start(task / Side, height), End(task / Side, height));
        (int left, int right) = (Start(task % Side, width), End(task % Side, width));
        var totals = (long*)new Scratch(2 * (channels + T.Count)).Take(2 * (channels + T.Count));
        new Span<long>(totals, channels + T.Count).Clear();
        Sums<T>* lanes = stackalloc Sums<T>[1];
        for (int y = top; y < bottom; y++)
        {
            for (int c = 0; c < channels; c += T.Count)
            {
                *lanes = SumRow(input.At(y, left) + c, input.Layout.Stride, right - left);
                for (int lane = 0; lane < T.Count; lane++)
                {
                    if (TMath.IsFixed)
                        totals[c + lane] += ((long*)lanes)[(lane & 1) * T.Count / 2 + lane / 2];
                    else
                        ((double*)totals)[c + lane] += ((float*)lanes)[lane];
                }
            }
        }

        int* means = output.At(0, 0) + task * channels;
        for (int c = 0, count = (bottom - top) * (right - left); c < channels; c++)
            means[c] = TMath.IsFixed ? (int)(totals[c] / count) : BitConverter.SingleToInt32Bits((float)(((double*)totals)[c] / count));
    }

    [MethodImpl(Hot)]
    private static Sums<T> SumRow(int* values, nint stride, int count)
    {
        Sums<T> sum = default;
        for (T one = TMath.IsFixed ? T.Of(1) : FloatVectors<T>.Of(1); count > 0; count--, values += stride)
            sum = TMath.MultiplyAddBroadcast(sum, T.Load(values), one);
        return sum;
    }
}
