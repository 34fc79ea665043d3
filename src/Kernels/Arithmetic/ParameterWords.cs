using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>The parameters that kernels read value by value, as words of a number format.</summary>
internal static class ParameterWords
{
    public static int[] Words(this Parameter parameter, NumberFormat format)
    {
        float[] values = parameter.ToArray();
        var words = new int[values.Length];
        for (int i = 0; i < words.Length; i++)
            words[i] = format == NumberFormat.Fixed ? FloatArithmetic.ToFixed(values[i]) : FloatArithmetic.Word(values[i]);
        return words;
    }

    /// <summary>
    /// An operator's small parameters, one after the other. Fixed-point GDN gives beta in Q32, as all its upper parts (Q16)
    /// followed by all its low 16 bits.
    /// </summary>
    public static int[] VectorWords(this Operator op, NumberFormat format) =>
        op switch
        {
            Convolution convolution => convolution.Bias.Words(format),
            DepthwiseConvolution depthwise => [.. depthwise.Bias.Words(format), .. depthwise.Weight.Words(format)],
            Gdn gdn => format == NumberFormat.Fixed ? SplitBeta(gdn.Beta.ToArray()) : gdn.Beta.Words(format),
            LayerNorm norm => [.. norm.Bias.Words(format), .. norm.Gain.Words(format)],
            WindowAttention attention => attention.PositionBias.Words(format),
            SoftmaxAttention { PositionBias: { } bias } => bias.Words(format),
            _ => [],
        };

    private static int[] SplitBeta(float[] beta)
    {
        var words = new int[2 * beta.Length];
        for (int i = 0; i < beta.Length; i++)
        {
            long units = (long)Math.ScaleB(beta[i], 32);
            (words[i], words[beta.Length + i]) = ((int)(units >> 16), (int)(units & 0xFFFF));
        }
        return words;
    }
}
