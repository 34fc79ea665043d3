using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Reference;

internal static class DepthwiseKernel
{
    public static void Run<TMath>(int[] weights, int[] bias, int size, in Call call, View output)
        where TMath : struct, IArithmetic
    {
        var input = new View(call.Inputs[0]);
        int channels = output.Channels;
        foreach ((int y, int x) in output.Positions())
        {
            for (int c = 0; c < channels; c++)
            {
                Sum sum = default;
                for (int tap = 0; tap < size * size; tap++)
                    sum = TMath.MultiplyAdd(
                        sum,
                        input[y + tap / size - size / 2, x + tap % size - size / 2, c],
                        weights[tap * channels + c]
                    );
                int value = TMath.Add(TMath.Narrow(sum, FixedPoint.FractionBits), bias[c]);
                output[y, x, c] = Scalar<TMath>.Activate(value, call.Activation, default(FunctionTables));
            }
        }
    }
}
