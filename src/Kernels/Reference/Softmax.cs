using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Reference;

/// <summary>The two halves of any attention: logits to probabilities, and the mean that they weight.</summary>
internal static class Softmax<TMath>
    where TMath : struct, IArithmetic
{
    public static int[] Probabilities(int[] logits)
    {
        int largest = logits.Aggregate(TMath.Max);
        int[] weights = Array.ConvertAll(logits, logit => TMath.Decay(TMath.Subtract(largest, logit), default(FunctionTables)));
        Normalizer normalizer = TMath.Normalize(weights.Aggregate(default(Sum), TMath.AddWeight));
        return Array.ConvertAll(weights, weight => TMath.Probability(weight, normalizer));
    }

    public static int Mean(int[] probabilities, Func<int, int> value)
    {
        Sum sum = default;
        for (int i = 0; i < probabilities.Length; i++)
            sum = TMath.MultiplyAdd(sum, value(i), probabilities[i]);
        return TMath.Narrow(sum, FixedPoint.ProbabilityBits);
    }
}
