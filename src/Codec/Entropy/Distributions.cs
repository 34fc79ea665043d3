using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Entropy;

/// <summary>A prediction as the range coder needs it, on the host: for each symbol a table, a trellis's table or a mixture.</summary>
internal sealed class Distributions(Executor ops)
{
    /// <summary>Each Gaussian's scale bin; or all the mixtures' scales, then their logits, then their offsets.</summary>
    private int[] words = [],
        symbols = [];
    private int count,
        channels;
    private bool isMixture;
    private TrellisCoder? trellis;

    /// <summary>Room for the symbols that the prediction is of.</summary>
    public Memory<int> Symbols => symbols.AsMemory(0, count);

    /// <summary>Those of the symbols' scales, unless they have mixtures. They index tables, so a device's are checked.</summary>
    public ReadOnlySpan<int> Bins() =>
        words.AsSpan(0, count).ContainsAnyExceptInRange(0, ScaleBins.Count - 1)
            ? throw new MiscalculationException(ops.Kernels.Name)
            : words.AsSpan(0, count);

    /// <summary>What a symbol counts.</summary>
    public Step Unit { get; private set; }

    /// <summary>Takes over a prediction, in place of the last one. It is there after the back end's next wait.</summary>
    /// <param name="coder">The stream's, if its model has a trellis.</param>
    public void BeginLoad(Prediction prediction, Step step, TrellisCoder? coder = null)
    {
        (trellis, Unit) = (coder, coder is null ? step : TrellisCoder.HalfStep);
        (count, channels, isMixture) = ((int)prediction.Means.Shape.Size, prediction.Means.Channels, prediction.Components > 1);
        int length = isMixture ? (3 * Prediction.Mixture - 1) * count : count;
        words = words.Length < length ? GC.AllocateUninitializedArray<int>(length) : words;
        symbols = symbols.Length < count ? GC.AllocateUninitializedArray<int>(count) : symbols;
        var scope = new Scope(ops);
        if (isMixture)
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Encode(RangeEncoder encoder)
    {
        if (trellis is not null)
        {
            TrellisCoder.Encode(encoder, Bins(), Symbols.Span);
            return;
        }
        ReadOnlySpan<int> bins = isMixture ? [] : Bins();
        for (int i = 0; i < bins.Length; i++)
            encoder.Encode(symbols[i], GaussianTables.For(bins[i]));
        for (int i = 0; isMixture && i < count; i++)
            encoder.Encode(symbols[i], MixtureAt(i));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Decode(RangeDecoder decoder)
    {
        if (trellis is not null)
        {
            trellis.Decode(decoder, Bins(), Symbols.Span);
            return;
        }
        ReadOnlySpan<int> bins = isMixture ? [] : Bins();
        for (int i = 0; i < bins.Length; i++)
            symbols[i] = decoder.Decode(GaussianTables.For(bins[i]));
        for (int i = 0; isMixture && i < count; i++)
            symbols[i] = decoder.Decode(MixtureAt(i));
    }

    /// <summary>The bits that the symbol at an index would take.</summary>
    public double Cost(int index, int symbol) =>
        trellis is not null ? TrellisCoder.Cost(words[index], symbol)
        : isMixture ? MixtureAt(index).Cost(symbol)
        : (uint)words[index] < ScaleBins.Count ? GaussianTables.For(words[index]).Cost(symbol)
        : throw new MiscalculationException(ops.Kernels.Name);

    private void Read(Tensor tensor, int start) =>
        ops.Convert(tensor, NumberFormat.Fixed).BeginRead(words.AsMemory(start, (int)tensor.Shape.Size));

    private Mixture MixtureAt(int index)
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
        return new Mixture(scales, offsets, logits);
    }
}
