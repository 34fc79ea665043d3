using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Reference;

internal static class GdnKernel
{
    public static void RunFloat(Gdn op, in Call call, View output)
    {
        View input = new(call.Inputs[0]),
            residual = new(call.Residual);
        float[] beta = op.Beta.ToArray(),
            gamma = op.Gamma.ToArray();
        foreach ((int y, int x) in output.Positions())
        {
            float[] values = Array.ConvertAll(input.Vector(y, x), FloatArithmetic.Real);
            for (int i = 0; i < op.Channels; i++)
            {
                double energy = beta[i];
                for (int j = 0; j < op.Channels; j++)
                    energy += (double)gamma[i * op.Channels + j] * values[j] * values[j];
                output[y, x, i] = FloatArithmetic.Add(FloatArithmetic.Gdn(input[y, x, i], (float)energy, op.Inverse), residual[y, x, i]);
            }
        }
    }

    /// <summary>Squares the mantissas, not the values, whose squares would overflow Q16.16 past 181.</summary>
    public static void RunFixed(Gdn op, in Call call, View output)
    {
        View input = new(call.Inputs[0]),
            residual = new(call.Residual);
        long[] beta = Array.ConvertAll(op.Beta.ToArray(), value => (long)Math.ScaleB(value, 32));
        Block[] gamma = Block.Filters(op.Gamma);
        foreach ((int y, int x) in output.Positions())
        {
            Block values = Block.Of(input.Vector(y, x));
            Block squares = Block.Of(Array.ConvertAll(values.Mantissas, m => m * m), 2 * values.Exponent);
            for (int i = 0; i < op.Channels; i++)
            {
                int value = FixedPoint.Gdn(
                    input[y, x, i],
                    squares.Dot(gamma[i]),
                    squares.Exponent + gamma[i].Exponent,
                    beta[i],
                    op.Inverse
                );
                output[y, x, i] = FixedArithmetic.Add(value, residual[y, x, i]);
            }
        }
    }
}
