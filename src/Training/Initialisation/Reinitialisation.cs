using Mlic.Native.Training.Data;
using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training.Initialisation;

/// <summary>
/// Draws afresh the branches' units that pretraining has switched off, as most are (ReDo, Sokar et al. 2023). Nothing reads them at
/// first, so the model loses only the little that they did, and makes that up within about a thousand steps.
/// </summary>
internal static class Reinitialisation
{
    /// <summary>Of a new unit's sums: enough for GELU to be far from a straight line.</summary>
    private const float Deviation = 1.5f;

    /// <param name="tape">The model's forward pass on some photos.</param>
    public static void Apply(CodecModel model, Tape tape, Random random)
    {
        foreach ((Convolution hidden, Convolution readout, Gdn? gdn, _) in model.Branches)
        {
            TapeEntry entry = tape.Entries.First(entry => entry.Op == hidden);
            (ChannelMoments inputs, ChannelMoments sums) = (ChannelMoments.Of(entry.Inputs), ChannelMoments.Of(entry.Saved));
            float[] outputs = ChannelMoments.Of(entry.Output).Means;
            for (int unit = 0; unit < hidden.Outputs; unit++)
            {
                if (sums.Means[unit] + 2.5f * sums.Deviation(unit) > 0 && sums.Deviation(unit) > 0.12f)
                    continue;
                for (int filter = unit; filter < hidden.Filters; filter += hidden.Outputs)
                    Draw(hidden, filter, inputs, random);
                Unplug(readout, unit, outputs[unit]);
            }
            if (gdn is { Inverse: true })
                Reopen(gdn, readout);
        }
    }

    /// <summary>A random filter without a mean, which weighs each channel's detail as much as its smooth part.</summary>
    private static void Draw(Convolution op, int filter, ChannelMoments inputs, Random random)
    {
        var taps = new float[op.Size * op.Size];
        int length = taps.Length * op.Inputs;
        Span<float> weights = op.Weight.Values().AsSpan(filter * length, length);
        for (int c = 0; c < op.Inputs; c++)
        {
            for (int tap = 0; tap < taps.Length; tap++)
                taps[tap] = Deviation * random.Bell() / MathF.Sqrt(length);
            float detail = InputScale.HighPass.Measure(inputs, c),
                whole = detail + Math.Max(0, inputs.Variance(c) - inputs.Details[c]),
                mean = taps.Average();
            for (int tap = 0; tap < taps.Length; tap++)
                weights[tap * op.Inputs + c] = (taps[tap] - mean) / MathF.Sqrt(detail) + mean / MathF.Sqrt(whole);
        }
        op.Bias.Values()[filter] = -Centring.Response(op, filter, inputs.Means);
    }

    /// <summary>Stops reading an input. Its mean goes into the biases.</summary>
    private static void Unplug(Convolution op, int input, float mean)
    {
        (float[] weight, float[] bias) = (op.Weight.Values(), op.Bias.Values());
        for (int i = input; i < weight.Length; i += op.Inputs)
        {
            bias[i / (weight.Length / bias.Length)] += weight[i] * mean;
            weight[i] = 0;
        }
    }

    /// <summary>Gives a gain of 1 to each channel that an inverse GDN has shut, and empties that channel.</summary>
    private static void Reopen(Gdn igdn, Convolution source)
    {
        (float[] beta, int length) = (igdn.BetaRoot.Values(), source.Weight.Count / source.Filters);
        for (int c = 0; c < beta.Length; c++)
        {
            Span<float> gamma = igdn.GammaRoot.Values().AsSpan(c * beta.Length, beta.Length);
            if (Math.Max(beta[c], TensorPrimitives.Max<float>(gamma)) > 0.1f)
                continue;
            gamma.Fill(0.01f);
            (beta[c], source.Bias.Values()[c]) = (1, 0);
            source.Weight.Values().AsSpan(c * length, length).Clear();
        }
    }
}
