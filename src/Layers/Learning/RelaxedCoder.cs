using System.Buffers;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Layers.Learning;

/// <summary>What stands in for rounding, which has no gradient.</summary>
internal enum Relaxation
{
    /// <summary>The rate is counted on the rounded value too. With gradients passed straight through, this is what a file costs.</summary>
    Rounded,

    /// <summary>The paper's mixed quantisation: the rate is counted with uniform noise, and the decoder sees the rounded value.</summary>
    Mixed,

    /// <summary>No rounding at all. The loss is then smooth, and its gradient can be checked by finite differences.</summary>
    Unrounded,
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
    public Tensor Code(int firstChannel, Tensor means, Tensor scales, Step step)
    {
        int count = (int)means.Shape.Size;
        float[] memory = ArrayPool<float>.Shared.Rent(4 * count);
        Span<float> values = memory.AsSpan(0, count), mean = memory.AsSpan(count, count), scale = memory.AsSpan(2 * count, count);
        Span<float> decoded = memory.AsSpan(3 * count, count);
        Tensor source = target.Slice(firstChannel, means.Channels);
        tape.Read(source, values, means.Lattice);
        tape.Read(means, mean);
        tape.Read(scales, scale);

        // Each value is replaced by its gradient.
        (float size, float weight, double bits) = (step.Value, BitWeight / step.Value, 0);
        for (int i = 0; i < count; i++)
        {
            float residual = (values[i] - mean[i]) / size;
            (float symbol, float counted) = Relax(residual);
            decoded[i] = symbol * size + mean[i];
            float cost = GaussianRate.Bits(counted, scale[i] / size, out float byResidual, out float byScale);
            if (Relaxation == Relaxation.Mixed && scale[i] < size)
            {
                // Most values are near zero with a tiny scale, where noise has a huge gradient. Its mirror image cancels that.
                cost = (cost + GaussianRate.Bits(2 * residual - counted, scale[i] / size, out float mirrorResidual, out float mirrorScale)) / 2;
                (byResidual, byScale) = ((byResidual + mirrorResidual) / 2, (byScale + mirrorScale) / 2);
            }
            bits += cost;
            values[i] = weight * byResidual;
            mean[i] = -values[i];
            scale[i] = weight * byScale;
        }
        Bits += bits;
        tape.AddGradient(source, values, means.Lattice);
        tape.AddGradient(means, mean);
        tape.AddGradient(scales, scale);
        Tensor result = tape.Substitute(source, means.Shape, decoded);
        ArrayPool<float>.Shared.Return(memory);
        return result;
    }

    public void FinishSlice(int index, Tensor slice)
    {
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (float Symbol, float Counted) Relax(float residual) => Relaxation switch
    {
        Relaxation.Rounded => (MathF.Round(residual), MathF.Round(residual)),
        Relaxation.Mixed => (MathF.Round(residual), residual + Noise.NextSingle() - 0.5f),
        _ => (residual, residual),
    };

    private Tensor CodeHyperLatent(Tensor hyperLatent)
    {
        float[] values = new float[hyperLatent.Shape.Size], gradient = new float[values.Length];
        tape.Read(hyperLatent, values);
        Bits = 0;
        for (int i = 0; i < values.Length; i++)
        {
            int channel = i % hyperLatent.Channels;
            (float symbol, float counted) = Relax(values[i] - Prior.Medians[channel]);
            Bits += Prior.Bits(channel, counted + Prior.Medians[channel], BitWeight, out gradient[i]);
            values[i] = symbol + Prior.Medians[channel];
        }
        HyperBits = Bits;
        tape.AddGradient(hyperLatent, gradient);
        return tape.Substitute(hyperLatent, hyperLatent.Shape, values);
    }
}
