using System.Buffers;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Latent;
using Mlic.Native.Layers.Learning;

namespace Mlic.Native.Encoder.Refining;

/// <summary>The first passes of a walk, whose values can no longer change.</summary>
/// <param name="Decoded">A whole latent, in coded units.</param>
internal readonly record struct SettledPasses(int Count, Tensor Decoded);

/// <summary>
/// The refiner's side of the walk, with a loss in bits. Each latent value gets the symbol that <see cref="RegionWriter"/> would give
/// it by rate-distortion optimised quantisation (RDOQ): the lowest in bits plus a price on the squared error. The gradient passes
/// straight through, less the part that the <see cref="Price"/> already accounts for. That takes out most of the noise of rounding. A
/// value on a trellis is not quantised at all: its error will be another in the end, and would only add noise.
/// </summary>
/// <param name="symbolPrice">That of RDOQ, in bits for a squared step.</param>
internal sealed class PricedCoder(Tape tape, CodecModel model, float symbolPrice) : ILatentCoder
{
    /// <summary>
    /// Bits for a squared step of error. Whatever the quality, a trained model's error costs 8 to 13 of them, and a descent does best
    /// at about 0.7 of that cost, once it is raised by <see cref="DescentSettings.ErrorEmphasis"/>.
    /// </summary>
    public const float Price = 12;

    /// <summary>The root mean square of a trellis's errors, in steps.</summary>
    private const float TrellisError = 0.25f;

    /// <summary>A distribution is narrow if its zero symbol costs less than this: for a Gaussian, a scale under 0.42 steps.</summary>
    private const float NarrowBits = 0.38f;

    private readonly RelaxedCoder hyperCoder = new(tape, model) { Relaxation = Relaxation.Rounded, BitWeight = 1 };
    private Tensor unrounded;
    private SettledPasses settled;
    private int pass;

    /// <summary>Returns the decoded latent.</summary>
    public Tensor Walk(Tensor latent, Tensor hyperLatent, Step step, SettledPasses known = default)
    {
        (unrounded, settled, pass) = (model.ToCodedUnits(tape, latent, step), known, 0);
        return model.DecodeLatent(tape, hyperCoder.CodeHyperLatent(hyperLatent), step, this);
    }

    public Tensor Code(int firstChannel, Prediction prediction, Step step) =>
        pass++ < settled.Count
            ? tape.Executor.Mask(settled.Decoded.Slice(firstChannel, prediction.Means.Channels), prediction.Means.Lattice)
            : Quantise(firstChannel, prediction, step);

    public void FinishSlice(int index, Tensor slice) { }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Tensor Quantise(int firstChannel, Prediction prediction, Step step)
    {
        Tensor means = prediction.Means,
            source = unrounded.Slice(firstChannel, means.Channels);
        int count = (int)means.Shape.Size;
        float[] memory = ArrayPool<float>.Shared.Rent(3 * count);
        bool[] isNarrow = ArrayPool<bool>.Shared.Rent(count);
        Span<float> values = memory.AsSpan(0, count),
            mean = memory.AsSpan(count, count),
            decoded = memory.AsSpan(2 * count, count);
        tape.Read(source, values, means.Lattice);
        tape.Read(means, mean);
        var rate = new PredictedRate(tape, prediction, step, model.HasTrellis);

        // Each value and mean is replaced by its gradient.
        float size = step.Value;
        for (int i = 0; i < count; i++)
        {
            float residual = (values[i] - mean[i]) / size;
            if (rate.IsOnTrellis(i))
            {
                rate.Bits(i, residual - TrellisError, weight: 0.5f, out float below);
                rate.Bits(i, residual + TrellisError, weight: 0.5f, out float above);
                (decoded[i], isNarrow[i], values[i]) = (values[i], false, (below + above) / 2 / size);
                mean[i] = -values[i];
                continue;
            }
            float symbol = Choose(rate, i, residual),
                bits = rate.Bits(i, symbol, weight: 1, out _),
                byResidual = 0;
            isNarrow[i] = (symbol == 0 ? bits : rate.Bits(i, 0, weight: 0, out _)) < NarrowBits;
            if (!isNarrow[i])
                rate.Bits(i, residual, weight: 0, out byResidual);
            decoded[i] = symbol * size + mean[i];
            values[i] = -2 * Price * (symbol - residual) / size;
            mean[i] = -byResidual / size;
        }
        tape.AddGradient(source, values, means.Lattice);
        tape.AddGradient(means, mean);
        rate.Finish();
        Tensor result = tape.Substitute(source, means.Shape, decoded, output => PassToMeans(output, means, isNarrow));
        ArrayPool<float>.Shared.Return(memory);
        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private float Choose(in PredictedRate rate, int index, float residual)
    {
        float nearest = MathF.Round(residual);
        if (nearest == 0)
            return 0;
        float nearer = nearest - MathF.CopySign(1, nearest),
            saved = rate.Bits(index, nearest, weight: 0, out _) - rate.Bits(index, nearer, weight: 0, out _);
        return Rdoq.Pays(saved, residual - nearer, symbolPrice) ? nearer : nearest;
    }

    /// <summary>
    /// When a narrow distribution's mean moves, its symbol stays and the decoded value follows. When a wide one's moves, on average
    /// the decoded value stays and the bits change.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PassToMeans(Tensor decoded, Tensor means, bool[] isNarrow)
    {
        int count = (int)decoded.Shape.Size;
        float[] gradient = ArrayPool<float>.Shared.Rent(count);
        tape.Read(tape.Gradient(decoded), gradient.AsSpan(0, count));
        for (int i = 0; i < count; i++)
            gradient[i] = isNarrow[i] ? gradient[i] : 0;
        tape.AddGradient(means, gradient.AsSpan(0, count));
        ArrayPool<float>.Shared.Return(gradient);
        ArrayPool<bool>.Shared.Return(isNarrow);
    }
}
