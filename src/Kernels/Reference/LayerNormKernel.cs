using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Reference;

internal static class LayerNormKernel
{
    public static void RunFloat(LayerNorm op, View input, View output)
    {
        float[] gain = op.Gain.ToArray(),
            bias = op.Bias.ToArray();
        foreach ((int y, int x) in output.Positions())
        {
            double[] values = Array.ConvertAll(input.Vector(y, x), word => (double)FloatArithmetic.Real(word));
            double mean = values.Average(),
                deviation = Math.Sqrt(values.Average(v => (v - mean) * (v - mean)) + LayerNorm.Epsilon);
            for (int c = 0; c < values.Length; c++)
                output[y, x, c] = FloatArithmetic.Word((float)((values[c] - mean) / deviation * gain[c] + bias[c]));
        }
    }

    public static void RunFixed(LayerNorm op, View input, View output)
    {
        int[] gain = op.Gain.Words(NumberFormat.Fixed),
            bias = op.Bias.Words(NumberFormat.Fixed);
        foreach ((int y, int x) in output.Positions())
        {
            int[] values = input.Vector(y, x);
            int mean = (int)(values.Sum(v => (long)v) / values.Length);
            int exponent = FixedPoint.NormExponent(values.Max(v => Math.Abs(v - mean)));
            int[] deviations = Array.ConvertAll(values, v => FixedPoint.Scale(v - mean, exponent));
            int factor = FixedPoint.InverseDeviation(deviations.Sum(d => (long)d * d), values.Length, exponent);
            for (int c = 0; c < values.Length; c++)
            {
                int normalized = (int)FixedPoint.RoundShift((long)deviations[c] * factor, 31);
                output[y, x, c] = FixedArithmetic.Add(Scalar<FixedArithmetic>.Multiply(normalized, gain[c]), bias[c]);
            }
        }
    }
}
