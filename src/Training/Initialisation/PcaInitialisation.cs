using Mlic.Native.Training.Data;

namespace Mlic.Native.Training.Initialisation;

/// <summary>
/// Makes the analysis and the synthesis a 16x16 block transform and its inverse, by four rounds of 2x2 grouping and PCA. With
/// the nonlinear branches near zero, the model is a working codec before its first step.
/// </summary>
internal static class PcaInitialisation
{
    /// <summary>The latent is this many times an orthonormal transform, which makes step 1 the best one for the default lambda.</summary>
    private const float Gain = 5.7f;

    /// <summary>Where GELU is a straight line, for a signal with a deviation of 1/4.</summary>
    private const float Lift = 4;

    /// <summary>
    /// How many strong components each of the first slices takes; the weakest fill them up. Most bits are in a few dozen
    /// components, and each is cheaper for having the stronger ones as context.
    /// </summary>
    private static readonly int[] StrongPerSlice = [4, 8, 12, 16, 24];

    /// <summary>The convolutions that change the resolution on the way from picture to latent and back, in order.</summary>
    public static Convolution[] LinearPath(CodecModel model) => [.. OnLinearPath<Convolution>(model)];

    /// <summary>Returns the convolutions that it has set.</summary>
    public static HashSet<Operator> Apply(CodecModel model, Crop photos)
    {
        Convolution[] path = LinearPath(model);
        var set = new HashSet<Operator>(path);

        float[] map = photos.Rgb;
        for (int stage = 0; stage < 4; stage++)
        {
            Convolution down = path[stage];
            int[] ranks = stage < 3 ? [.. Enumerable.Range(0, down.Outputs)] : LatentRanks(model.EntropyModel.SliceWidths);
            var transform = BlockTransform.Fit(ref map, down.Inputs, ranks);
            float gain = stage == 0 ? Gain : 1;
            TensorPrimitives.Multiply(map, gain, map);
            transform.WriteInverse(path[^(1 + stage)], gain);
            if (down.Size > 1)
            {
                transform.WriteForward(down, _ => gain);
                continue;
            }

            // A 1x1 shortcut sees one position in four, so the transform must go through the branch and its GELU.
            (Convolution reduce, Convolution restore, Gdn? gdn, _) = model.Branches.Single(branch => branch.Shortcut == down);
            set.UnionWith([reduce, restore]);
            float Shrink(int output) => 0.25f / Math.Max(gain * transform.Deviations[output], 0.25f);
            transform.WriteForward(reduce, output => gain * Shrink(output));
            (float[] weight, float[] bias) = BlockTransform.Cleared(restore);
            for (int c = 0, taps = restore.Size * restore.Size; c < restore.Outputs; c++)
            {
                reduce.Bias.Values()[c] += Lift;
                (weight[(c * taps + taps / 2) * restore.Inputs + c], bias[c]) = (1 / Shrink(c), -Lift / Shrink(c));
            }
            Straighten(gdn!);
        }

        foreach (Gdn gdn in OnLinearPath<Gdn>(model))
            Straighten(gdn);
        return set;
    }

    private static IEnumerable<T> OnLinearPath<T>(CodecModel model) =>
        model.Layers.Where(layer => layer.Role == Role.LinearPath).Select(layer => layer.Op).OfType<T>();

    private static void Straighten(Gdn gdn) => Array.Fill(gdn.GammaRoot.Values(), 1e-3f);

    private static int[] LatentRanks(IReadOnlyList<int> widths)
    {
        // Uneven slices are already narrow where the strong components go.
        (int strong, int weak, bool isEven) = (0, widths.Sum(), widths.Distinct().Count() == 1);
        return
        [
            .. widths.SelectMany(
                (width, slice) =>
                    Enumerable
                        .Range(0, width)
                        .Select(c => isEven && slice < StrongPerSlice.Length && c >= StrongPerSlice[slice] ? --weak : strong++)
            ),
        ];
    }
}
