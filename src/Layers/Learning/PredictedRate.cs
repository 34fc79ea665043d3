using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Execution;
using Mlic.Native.Layers.Quantisation;

namespace Mlic.Native.Layers.Learning;

/// <summary>A prediction on the host: it prices values, and gathers the gradients of its scales, offsets and logits.</summary>
internal readonly ref struct PredictedRate
{
    private const float InverseLn2 = 1.442695041f;

    private readonly Tape tape;
    private readonly Prediction prediction;
    private readonly int channels,
        components;
    private readonly float size,
        trellisFrom;
    private readonly float[] memory;
    private readonly Span<float> scales,
        offsets,
        logits,
        byScale,
        byOffset,
        byLogit;

    public PredictedRate(Tape tape, Prediction prediction, Step step, bool hasTrellis = false)
    {
        (this.tape, this.prediction, trellisFrom) = (tape, prediction, hasTrellis ? Trellis.NarrowestScale : float.PositiveInfinity);
        (channels, components, size) = (prediction.Means.Channels, prediction.Components, step.Value);
        (int a, int b, int c) = ((int)prediction.Scales.Shape.Size, (int)prediction.Offsets.Shape.Size, (int)prediction.Logits.Shape.Size);
        memory = ArrayPool<float>.Shared.Rent(2 * (a + b + c));
        Span<float> gradients = memory.AsSpan(a + b + c, a + b + c);
        gradients.Clear();
        scales = memory.AsSpan(0, a);
        offsets = memory.AsSpan(a, b);
        logits = memory.AsSpan(a + b, c);
        byScale = gradients[..a];
        byOffset = gradients.Slice(a, b);
        byLogit = gradients[(a + b)..];
        tape.Read(prediction.Scales, scales);
        if (components == 1)
            return;
        tape.Read(prediction.Offsets, offsets);
        tape.Read(prediction.Logits, logits);
    }

    /// <summary>Whether a value's distribution may be narrower than a step.</summary>
    public bool IsSharp(int index) => components > 1 || scales[index] < size;

    /// <summary>Whether a value's distribution is so wide that its rounding error has next to nothing to do with it.</summary>
    public bool IsWide(int index) => components == 1 && scales[index] > 0.42f * size || IsOnTrellis(index);

    public bool IsOnTrellis(int index) => components == 1 && scales[index] >= trellisFrom;

    /// <summary>Replaces the symbols of the values that are on the trellis, as an encoder would choose them. All are in steps.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SearchTrellis(ReadOnlySpan<float> residuals, Span<float> symbols)
    {
        if (float.IsPositiveInfinity(trellisFrom))
            return;
        float[] wanted = ArrayPool<float>.Shared.Rent(residuals.Length);
        int[] halfSteps = ArrayPool<int>.Shared.Rent(residuals.Length);
        int count = 0;
        for (int i = 0; i < residuals.Length; i++)
        {
            if (IsOnTrellis(i))
                wanted[count++] = residuals[i];
        }
        TrellisSearch.Quantise(default, wanted.AsSpan(0, count), halfSteps);
        for (int i = 0, n = 0; n < count; i++)
        {
            if (IsOnTrellis(i))
                symbols[i] = halfSteps[n++] / 2f;
        }
        ArrayPool<float>.Shared.Return(wanted);
        ArrayPool<int>.Shared.Return(halfSteps);
    }

    /// <summary>The bits of a residual, in steps from the mean. The gradients grow by <paramref name="weight"/> times their own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public float Bits(int index, float residual, float weight, out float byResidual)
    {
        if (components > 1)
            return MixtureBits(index, residual, weight, out byResidual);
        float bits = GaussianRate.Bits(residual, scales[index] / size, out byResidual, out float slope);
        byScale[index] += weight * slope / size;
        return bits;
    }

    /// <summary>The bits of all the residuals, each counted by its share. Their slopes, times the weight, are added to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Bits(ReadOnlySpan<float> residuals, ReadOnlySpan<float> shares, float weight, Span<float> slopes)
    {
        (double bits, int i) = (0, 0);
        for (; components == 1 && i + Vector<float>.Count <= residuals.Length; i += Vector<float>.Count)
        {
            Vector<float> share = Vector.Create(shares[i..]),
                scale = Vector.Create<float>(scales[i..]) / size;
            bits += Vector.Dot(
                share,
                GaussianRate.Bits(Vector.Create(residuals[i..]), scale, out Vector<float> slope, out Vector<float> scaleSlope)
            );
            (Vector.Create<float>(slopes[i..]) + weight * share * slope).CopyTo(slopes[i..]);
            (Vector.Create<float>(byScale[i..]) + weight / size * share * scaleSlope).CopyTo(byScale[i..]);
        }
        for (; i < residuals.Length; i++)
        {
            bits += shares[i] * Bits(i, residuals[i], shares[i] * weight, out float slope);
            slopes[i] += shares[i] * weight * slope;
        }
        return bits;
    }

    /// <summary>Adds the gradients to the tape, and ends this object's life.</summary>
    public void Finish()
    {
        tape.AddGradient(prediction.Scales, byScale);
        if (components > 1)
        {
            tape.AddGradient(prediction.Offsets, byOffset);
            tape.AddGradient(prediction.Logits, byLogit);
        }
        ArrayPool<float>.Shared.Return(memory);
    }

    /// <summary>Each component answers for the value by its share of the mass.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private float MixtureBits(int index, float residual, float weight, out float byResidual)
    {
        const int Count = Prediction.Mixture;
        (int first, int firstOffset) = Prediction.Locate(index, channels);
        Span<float> weights = stackalloc float[Count],
            masses = stackalloc float[Count],
            residualSlopes = stackalloc float[Count],
            scaleSlopes = stackalloc float[Count];
        float largest = Math.Max(logits[first], Math.Max(logits[first + channels], logits[first + 2 * channels])),
            total = 0,
            mass = 0;
        for (int k = 0; k < Count; k++)
        {
            float distance = residual - (k == 0 ? 0 : offsets[firstOffset + k * channels] / size);
            total += weights[k] = MathF.Exp(Math.Max(logits[first + k * channels] - largest, -30));
            mass += masses[k] =
                weights[k] * GaussianRate.Mass(distance, scales[first + k * channels] / size, out residualSlopes[k], out scaleSlopes[k]);
        }

        byResidual = 0;
        for (int k = 0; k < Count; k++)
        {
            float share = masses[k] / mass;
            byResidual += share * residualSlopes[k];
            byScale[first + k * channels] += weight * share * scaleSlopes[k] / size;
            byLogit[first + k * channels] += weight * (weights[k] / total - share) * InverseLn2;
            if (k > 0)
                byOffset[firstOffset + k * channels] -= weight * share * residualSlopes[k] / size;
        }
        return -MathF.Log(mass / total) * InverseLn2;
    }
}
