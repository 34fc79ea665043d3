using Mlic.Native.Training.Data;

namespace Mlic.Native.Training.Starts;

/// <summary>
/// Makes the analysis and the synthesis a 16x16 block transform and its inverse, by four rounds of 2x2 grouping and PCA. With
/// the nonlinear branches near zero, the model is a working codec before its first step.
/// </summary>
internal static class LinearStart
{
    /// <summary>The latent is this many times an orthonormal transform, which puts a middling quality at step 1.</summary>
    private const float Gain = 8;

    /// <summary>Where GELU is a straight line, for a signal with a deviation of 1/4.</summary>
    private const float Lift = 4;

    /// <summary>
    /// How many strong components each of the first slices takes; the weakest fill them up. Most bits are in a few dozen
    /// components, and each is cheaper for having the stronger ones as context.
    /// </summary>
    private static readonly int[] StrongPerSlice = [4, 8, 12, 16, 24];

    /// <summary>Returns the convolutions that it has set.</summary>
    public static HashSet<Operator> Apply(CodecModel model, Crop photos)
    {
        Dictionary<string, Operator> named = model.Operators.ToDictionary(op => op.Name);
        var set = new HashSet<Operator>();
        Convolution Take(string name)
        {
            set.Add(named[name]);
            return (Convolution)named[name];
        }

        float[] map = photos.Rgb;
        for (int stage = 0; stage < 4; stage++)
        {
            Convolution down = Take(stage < 3 ? $"analysis.{stage}.down.shortcut" : "analysis.out");
            int[] ranks = stage < 3 ? [.. Enumerable.Range(0, down.Outputs)] : LatentRanks(down.Outputs, model.EntropyModel.Slices);
            var transform = BlockTransform.Fit(ref map, down.Inputs, ranks);
            float gain = stage == 0 ? Gain : 1;
            TensorPrimitives.Multiply(map, gain, map);
            transform.WriteInverse(Take(stage == 0 ? "synthesis.out" : $"synthesis.{3 - stage}.up.shortcut"), gain);
            if (down.Size > 1)
            {
                transform.WriteForward(down, _ => gain);
                continue;
            }

            // A 1x1 shortcut sees one position in four, so the transform must go through the branch and its GELU.
            Convolution reduce = Take($"analysis.{stage}.down.reduce"),
                restore = Take($"analysis.{stage}.down.conv");
            float Shrink(int output) => 0.25f / Math.Max(gain * transform.Deviations[output], 0.25f);
            transform.WriteForward(reduce, output => gain * Shrink(output));
            (float[] weight, float[] bias) = BlockTransform.Cleared(restore);
            for (int c = 0, taps = restore.Size * restore.Size; c < restore.Outputs; c++)
            {
                ((ArrayParameter)reduce.Bias).Values[c] += Lift;
                (weight[(c * taps + taps / 2) * restore.Inputs + c], bias[c]) = (1 / Shrink(c), -Lift / Shrink(c));
            }
            var gdn = (Gdn)named[$"analysis.{stage}.down.gdn"];
            Array.Fill(((ArrayParameter)gdn.GammaRoot).Values, 1e-3f);
        }
        return set;
    }

    private static int[] LatentRanks(int channels, int slices)
    {
        int strong = 0,
            weak = channels,
            size = channels / slices;
        return
        [
            .. Enumerable
                .Range(0, channels)
                .Select(c => c / size < StrongPerSlice.Length && c % size >= StrongPerSlice[c / size] ? --weak : strong++),
        ];
    }
}
