using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Operators.Pooling;

namespace Mlic.Native.Kernels.Reference;

internal static class PoolingKernel
{
    public static void Run<TMath>(View input, View output)
        where TMath : struct, IArithmetic
    {
        (int height, int width) = (input.Layout.Height, input.Layout.Width);
        for (int i = 0; i < output.Channels; i++)
        {
            (int part, int channel) = Math.DivRem(i, input.Channels);
            (Sum sum, int count) = (default, 0);
            for (int y = Start(part / Side, height); y < End(part / Side, height); y++)
            {
                for (int x = Start(part % Side, width); x < End(part % Side, width); x++, count++)
                    sum = TMath.AddWeight(sum, input[y, x, channel]);
            }
            output[0, 0, i] = TMath.Mean(sum, count);
        }
    }
}
