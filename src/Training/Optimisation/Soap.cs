using System.Numerics;
using System.Runtime.InteropServices;

namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// SOAP (Vyas et al. 2024) for one tensor: Adam in the eigenbasis of the gradient's covariance along each axis. With no axes it
/// is plain Adam.
/// </summary>
internal sealed class Soap
{
    /// <summary>For this many steps the optimiser only measures, so that it can take over trained weights without harming them.</summary>
    public const int StatisticsSteps = 8;

    private const float Momentum = 0.9f,
        VarianceMemory = 0.98f;
    private const int ObserveEvery = 4,
        RefineEvery = 32;

    /// <summary>Rotating along a longer axis costs more than it gains.</summary>
    private const int LongestAxis = 384;

    private readonly EigenAxis[] axes;
    private readonly float[] mean,
        variance;
    private readonly int stagger;
    private float typicalNorm;

    /// <param name="stagger">Staggers the costly steps among tensors.</param>
    public Soap(Parameter parameter, bool rotate, int stagger)
    {
        this.stagger = stagger;
        (mean, variance) = (new float[parameter.Count], new float[parameter.Count]);
        int[] lengths =
            !rotate || parameter.Dimensions is not [int filters, int size, _, int inputs] ? []
            : size == 1 && inputs > LongestAxis && inputs % 32 == 0 ? [filters, inputs / 32, 32]
            : filters > LongestAxis && filters % 4 == 0 ? [4, filters / 4, size * size, inputs]
            : [filters, size * size, inputs];
        axes =
        [
            .. Enumerable
                .Range(0, lengths.Length)
                .Where(i => lengths[i] is > 1 and <= LongestAxis)
                .Select(i => new EigenAxis(
                    lengths[..i].Aggregate(1, (a, b) => a * b),
                    lengths[i],
                    lengths[(i + 1)..].Aggregate(1, (a, b) => a * b)
                )),
        ];
    }

    /// <summary>Turns a gradient into the amount to subtract. Returns whichever of the two buffers then holds it.</summary>
    /// <param name="step">Counts from 0.</param>
    public Span<float> Update(Span<float> gradient, Span<float> spare, int step, LearningRates rates)
    {
        Clip(gradient, step);
        bool onlyMeasures = step < StatisticsSteps;
        for (int i = 0; i < axes.Length && (onlyMeasures || (step + stagger) % ObserveEvery == 0); i++)
            axes[i].Observe(gradient);
        if (axes.Length > 0 && (onlyMeasures || (step + stagger) % RefineEvery == 0))
            Refine(spare);

        Rotate(ref gradient, ref spare, back: false);
        Adapt(gradient, step, rates);
        if (onlyMeasures)
            gradient.Clear();
        else
            Rotate(ref gradient, ref spare, back: true);
        return gradient;
    }

    public void Transfer(StateArchive archive)
    {
        archive.Transfer(ref typicalNorm);
        archive.Transfer<float>(mean);
        archive.Transfer<float>(variance);
        foreach (EigenAxis axis in axes)
            axis.Transfer(archive);
    }

    /// <summary>Limits a gradient to twice its usual size, and drops one that is not finite.</summary>
    private void Clip(Span<float> gradient, int step)
    {
        float norm = TensorPrimitives.Norm(gradient),
            allowed = step < StatisticsSteps || typicalNorm == 0 ? norm : Math.Min(norm, 2 * typicalNorm);
        if (!float.IsFinite(norm))
        {
            gradient.Clear();
            return;
        }
        if (allowed < norm)
            TensorPrimitives.Multiply(gradient, allowed / norm, gradient);
        typicalNorm += (allowed - typicalNorm) * Math.Max(0.1f, 1f / (step + 1));
    }

    private void Rotate(ref Span<float> values, ref Span<float> spare, bool back)
    {
        foreach (EigenAxis axis in axes)
        {
            axis.Rotate(values, spare, back);
            Span<float> rotated = spare;
            spare = values;
            values = rotated;
        }
    }

    /// <summary>The momentum is carried over to each new basis exactly; the variances only follow their eigenvectors.</summary>
    private void Refine(Span<float> spare)
    {
        foreach (EigenAxis axis in axes)
        {
            axis.Rotate(mean, spare, back: true);
            spare.CopyTo(mean);
            axis.Refine(variance, spare);
            axis.Rotate(mean, spare, back: false);
            spare.CopyTo(mean);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Adapt(Span<float> gradient, int step, LearningRates rates)
    {
        // Both averages start as plain means, which needs no bias correction.
        float meanShare = Math.Max(1 - Momentum, 1f / (step + 1)),
            varianceShare = Math.Max(1 - VarianceMemory, 1f / (step + 1));
        float perAdam = 1 / rates.Adam,
            perNatural = 1 / rates.Natural;
        const float Tiny = 1e-10f;

        Span<Vector<float>> g = MemoryMarshal.Cast<float, Vector<float>>(gradient);
        Span<Vector<float>> m = MemoryMarshal.Cast<float, Vector<float>>(mean.AsSpan()),
            v = MemoryMarshal.Cast<float, Vector<float>>(variance.AsSpan());
        for (int i = 0; i < g.Length; i++)
        {
            m[i] += (g[i] - m[i]) * meanShare;
            v[i] += (g[i] * g[i] - v[i]) * varianceShare;
            g[i] = m[i] / ((Vector.SquareRoot(v[i]) + new Vector<float>(Tiny)) * perAdam + v[i] * perNatural);
        }
        for (int i = g.Length * Vector<float>.Count; i < gradient.Length; i++)
        {
            mean[i] += (gradient[i] - mean[i]) * meanShare;
            variance[i] += (gradient[i] * gradient[i] - variance[i]) * varianceShare;
            gradient[i] = mean[i] / ((MathF.Sqrt(variance[i]) + Tiny) * perAdam + variance[i] * perNatural);
        }
    }
}
