namespace Mlic.Native.Training.Initialisation;

/// <summary>
/// Turns a model that was trained for squared error toward the eye, without a step. Such a model keeps the mean of red, green and blue
/// most exactly. Its first and last layers take on a change of colours and its inverse, after which it keeps luma instead.
/// </summary>
internal static class LumaFold
{
    /// <summary>What each colour gives the Y of XYB, less its third of the mean. They add up to zero, so grey stays as it is.</summary>
    private static readonly float[] Excess = [0.265f - 1f / 3, 0.657f - 1f / 3, 0.078f - 1f / 3];

    /// <summary>Leaves a model alone if its picture also goes through a residual branch, as in the papers' families.</summary>
    public static void Apply(CodecModel model)
    {
        Convolution[] path = PcaInitialisation.LinearPath(model);
        if (model.Branches.Any(branch => branch.Shortcut == path[0] || branch.Shortcut == path[^1]))
            return;

        // The networks now see each colour plus the excess.
        Span<float> reading = path[0].Weight.Values();
        for (int tap = 0; tap < reading.Length; tap += 3)
            TensorPrimitives.MultiplyAdd(
                Excess,
                TensorPrimitives.Sum<float>(reading.Slice(tap, 3)),
                reading.Slice(tap, 3),
                reading.Slice(tap, 3)
            );
        TakeExcessOut(path[^1].Weight.Values(), path[^1].Weight.Count / path[^1].Filters);
        TakeExcessOut(path[^1].Bias.Values(), 1);
    }

    /// <param name="filters">Of so many values each, in threes for red, green and blue.</param>
    private static void TakeExcessOut(float[] filters, int length)
    {
        for (int red = 0; red < filters.Length; red += 3 * length)
        {
            for (int i = red; i < red + length; i++)
            {
                float excess = Excess[0] * filters[i] + Excess[1] * filters[i + length] + Excess[2] * filters[i + 2 * length];
                for (int colour = 0; colour < 3; colour++)
                    filters[i + colour * length] -= excess;
            }
        }
    }
}
