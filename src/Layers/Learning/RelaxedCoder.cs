using System.Buffers;
using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Execution;

namespace Mlic.Native.Layers.Learning;

/// <summary>What stands in for rounding, which has no gradient.</summary>
internal enum Relaxation
{
    /// <summary>The rate is counted on the rounded value too. With gradients passed straight through, this is what a file costs.</summary>
    Rounded,

    /// <summary>The paper's mixed quantisation: the rate is counted with uniform noise, and the decoder sees the rounded value.</summary>
    Mixed,
}

/// <summary>The trainer's side of the walk: it counts bits in place of writing them, and adds their gradients to the tape.</summary>
internal sealed class RelaxedCoder(Tape tape, CodecModel model) : ILatentCoder
{
    private Tensor target;

    public PriorRate Prior { get; } = new(model.HyperPrior);

    public Relaxation Relaxation { get; set; }

    public Random Noise { get; set; } = new(0);

    /// <summary>What one bit adds to the loss.</summary>
    public float BitWeight { get; set; }

    /// <summary>The share of its bits' gradient that the hyper-latent feels.</summary>
    public float HyperRateWeight { get; set; } = 1;

    /// <summary>Whether <see cref="Relaxation.Mixed"/> takes the noise of rounding out of the latent's gradient.</summary>
    public bool UsesControlVariate { get; set; }

    /// <summary>The bits of the last walk, the hyper-latent's included.</summary>
    public double Bits { get; private set; }

    public double HyperBits { get; private set; }

    /// <summary>Returns the decoded latent.</summary>
    /// <param name="hyperLatent">By default, the hyper analysis of the latent.</param>
    public Tensor Walk(Tensor latent, Step step, Tensor hyperLatent = default)
    {
        target = model.ToCodedUnits(tape, latent, step);
        Tensor quantized = CodeHyperLatent(hyperLatent.Exists ? hyperLatent : model.HyperAnalysis.Forward(tape, target));
        return model.DecodeLatent(tape, quantized, step, this);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Tensor Code(int firstChannel, Prediction prediction, Step step)
    {
        Tensor means = prediction.Means,
            source = target.Slice(firstChannel, means.Channels);
        int count = (int)means.Shape.Size;
        float[] memory = ArrayPool<float>.Shared.Rent(7 * count);
        Span<float> values = memory.AsSpan(0, count),
            mean = memory.AsSpan(count, count),
            decoded = memory.AsSpan(2 * count, count),
            counted = memory.AsSpan(3 * count, 2 * count),
            shares = memory.AsSpan(5 * count, 2 * count);
        tape.Read(source, values, means.Lattice);
        tape.Read(means, mean);
        var rate = new PredictedRate(tape, prediction, step, model.HasTrellis);

        float size = step.Value;
        float[]? errors = Relaxation == Relaxation.Mixed && UsesControlVariate ? ArrayPool<float>.Shared.Rent(count) : null;
        for (int i = 0; i < count; i++)
        {
            values[i] = (values[i] - mean[i]) / size;
            (decoded[i], counted[i]) = Relax(values[i]);
        }
        rate.SearchTrellis(values, decoded);
        for (int i = 0; i < count; i++)
        {
            // The trellis's errors have next to nothing to do with the values, so they serve as the noise.
            (float residual, float symbol) = (values[i], decoded[i]);
            counted[i] = rate.IsOnTrellis(i) ? symbol : counted[i];
            errors?[i] = rate.IsWide(i) ? symbol - residual : 0;
            decoded[i] = symbol * size + mean[i];

            // Most values are near zero with a tiny scale, where noise has a huge gradient. Its mirror image cancels that.
            (counted[count + i], shares[count + i]) = (
                2 * residual - counted[i],
                Relaxation == Relaxation.Mixed && rate.IsSharp(i) ? 0.5f : 0
            );
            shares[i] = 1 - shares[count + i];
        }

        // Each value and mean is replaced by its gradient.
        values.Clear();
        for (int first = 0; first < (Relaxation == Relaxation.Mixed ? 2 : 1) * count; first += count)
            Bits += rate.Bits(counted.Slice(first, count), shares.Slice(first, count), BitWeight, values);
        for (int i = 0; i < count; i++)
            mean[i] = -(values[i] /= size);
        tape.AddGradient(source, values, means.Lattice);
        tape.AddGradient(means, mean);
        rate.Finish();
        Tensor result = tape.Substitute(source, means.Shape, decoded, errors is null ? null : Cancel(errors));
        ArrayPool<float>.Shared.Return(memory);
        return result;
    }

    public void FinishSlice(int index, Tensor slice) { }

    /// <summary>Returns it rounded, and begins the count of bits.</summary>
    public Tensor CodeHyperLatent(Tensor hyperLatent)
    {
        float[] values = new float[hyperLatent.Shape.Size],
            gradient = new float[values.Length];
        tape.Read(hyperLatent, values);
        Bits = 0;
        for (int i = 0; i < values.Length; i++)
        {
            int channel = i % hyperLatent.Channels;
            (float symbol, float counted) = Relax(values[i] - Prior.Medians[channel]);
            Bits += Prior.Bits(channel, counted + Prior.Medians[channel], BitWeight, out gradient[i]);
            gradient[i] *= HyperRateWeight;
            values[i] = symbol + Prior.Medians[channel];
        }
        HyperBits = Bits;
        tape.AddGradient(hyperLatent, gradient);
        return tape.Substitute(hyperLatent, hyperLatent.Shape, values);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (float Symbol, float Counted) Relax(float residual) =>
        (MathF.Round(residual), Relaxation == Relaxation.Mixed ? residual + Noise.NextSingle() - 0.5f : MathF.Round(residual));

    /// <summary>
    /// Passed straight through, a value's gradient is largely a multiple of its own rounding error, which averages to zero. This fits
    /// that multiple and subtracts it: a control variate.
    /// </summary>
    private Action<Tensor> Cancel(float[] errors) =>
        decoded =>
        {
            int count = (int)decoded.Shape.Size;
            float[] gradient = ArrayPool<float>.Shared.Rent(count);
            tape.Read(tape.Gradient(decoded), gradient.AsSpan(0, count));
            (float product, float energy) = (0, 0);
            for (int i = 0; i < count; i++)
                (product, energy) = (product + gradient[i] * errors[i], energy + errors[i] * errors[i]);

            // An error's mean square is 1/12, and a fit to only a few dozen would take the signal out too.
            float multiple = 12 * energy < 36 ? 0 : product / energy;
            for (int i = 0; i < count; i++)
                gradient[i] = -multiple * errors[i];
            tape.AddGradient(decoded, gradient.AsSpan(0, count));
            ArrayPool<float>.Shared.Return(gradient);
            ArrayPool<float>.Shared.Return(errors);
        };
}
