using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Entropy;

/// <summary>A prediction as an entropy coder needs it, on the host: for each symbol a scale's bin or a mixture.</summary>
internal sealed class Distributions(Executor ops)
{
    /// <summary>The search for the last outlier goes back no further.</summary>
    private const int LongestGap = 4096;

    /// <summary>Each Gaussian's scale bin; or all the mixtures' scales, then their logits, then their offsets.</summary>
    private int[] words = [],
        symbols = [];
    private int count,
        channels;

    public bool IsMixture { get; private set; }

    /// <summary>Whether the symbols count half steps.</summary>
    public bool HasTrellis { get; private set; }

    /// <summary>Room for the symbols that the prediction is of.</summary>
    public Memory<int> Symbols => symbols.AsMemory(0, count);

    /// <summary>Those of the symbols' scales, unless they have mixtures. They index tables, so a device's are checked.</summary>
    public ReadOnlySpan<int> Bins() =>
        words.AsSpan(0, count).ContainsAnyExceptInRange(0, ScaleBins.Count - 1)
            ? throw new MiscalculationException(ops.Kernels.Name)
            : words.AsSpan(0, count);

    /// <summary>Takes over a prediction, in place of the last one. It is there after the back end's next wait.</summary>
    public void BeginLoad(Prediction prediction, Step step, bool hasTrellis = false)
    {
        HasTrellis = hasTrellis;
        (count, channels, IsMixture) = ((int)prediction.Means.Shape.Size, prediction.Means.Channels, prediction.Components > 1);
        int length = IsMixture ? (3 * Prediction.Mixture - 1) * count : count;
        words = words.Length < length ? GC.AllocateUninitializedArray<int>(length) : words;
        symbols = symbols.Length < count ? GC.AllocateUninitializedArray<int>(count) : symbols;
        var scope = new Scope(ops);
        if (IsMixture)
        {
            Read(ops.Divide(prediction.Scales, step), 0);
            Read(ops.Mask(prediction.Logits, prediction.Logits.Lattice), Prediction.Mixture * count);
            Read(ops.Divide(prediction.Offsets, step), 2 * Prediction.Mixture * count);
        }
        else
        {
            ops.Kernels.BeginReadBytes(ops.ScaleIndices(prediction.Scales, step), words.AsMemory(0, count));
        }
        scope.End();
    }

    /// <summary>About the bits that the symbol at an index would take.</summary>
    public double Cost(int index, int symbol)
    {
        if (IsMixture)
            return MixtureAt(index).Cost(symbol);
        int shift = HasTrellis ? 1 : 0,
            gap = 1;
        bool IsOutlier(int at, int value) =>
            (uint)words[at] < ScaleBins.Count
                ? LaneEncoder.Nearest(words[at], value >> shift) != value >> shift
                : throw new MiscalculationException(ops.Kernels.Name);
        for (
            bool counts = IsOutlier(index, symbol);
            counts && gap <= Math.Min(index, LongestGap) && !IsOutlier(index - gap, symbols[index - gap]);

        )
            gap++;
        return LaneEncoder.Cost(words[index], symbol & shift, symbol >> shift, gap);
    }

    public Mixture MixtureAt(int index, int bits = FrequencyTable.Bits)
    {
        const int Components = Prediction.Mixture;
        (int first, int firstOffset) = Prediction.Locate(index, channels);
        Mixture.Triple scales = default,
            offsets = default,
            logits = default;
        for (int k = 0; k < Components; k++)
        {
            int i = first + k * channels;
            (scales[k], logits[k]) = (words[i], words[Components * count + i]);
            offsets[k] = k == 0 ? 0 : words[2 * Components * count + firstOffset + k * channels];
        }
        return new Mixture(scales, offsets, logits, bits);
    }

    private void Read(Tensor tensor, int start) =>
        ops.Convert(tensor, NumberFormat.Fixed).BeginRead(words.AsMemory(start, (int)tensor.Shape.Size));
}
