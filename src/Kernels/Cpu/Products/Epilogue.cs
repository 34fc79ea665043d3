using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>Activation, pixel shuffle and residual, applied to a tile's values on their way to the output.</summary>
internal static unsafe class Epilogue<T, TMath>
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    [MethodImpl(Hot)]
    public static void Run(in Product product, in RowProducts row, int side, int* values, int pitch)
    {
        if (product.Activation != Activation.None)
            Vectors<T, TMath>.Activate(values, side * side * pitch, product.Activation);

        int upscale = product.Upscale,
            channels = product.Output.Channels;
        (int subPixel, int channel) = upscale == 1 ? (0, row.FirstFilter) : Math.DivRem(row.FirstFilter, channels);
        for (int done = 0; done < row.Filters; subPixel++, channel = 0)
        {
            int count = Math.Min(row.Filters - done, channels - channel);
            int* source = values + done;
            for (int dy = 0; dy < side; dy++)
            {
                for (int dx = 0; dx < side; dx++, source += pitch)
                {
                    int y = (row.Y + dy) * upscale + (subPixel >> 1),
                        x = (row.X + dx) * upscale + (subPixel & 1);
                    if (product.Output.Layout.Has(y, x))
                    {
                        int* residual = product.Residual.Layout.Has(y, x) ? product.Residual.At(y, x) + channel : null;
                        Vectors<T, TMath>.Emit(source, residual, product.Output.At(y, x) + channel, count);
                    }
                }
            }
            done += count;
        }
    }
}
