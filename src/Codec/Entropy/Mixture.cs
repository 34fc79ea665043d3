using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Entropy;

/// <summary>
/// One symbol's mixture of rounded Gaussians, in integers. Its slots are the symbols from -<see cref="Radius"/> up, then an
/// escape. No table is built: the coder asks only for the few cumulative frequencies that it needs.
/// </summary>
internal struct Mixture
{
    public const int MostRadius = 2047;

    private Triple weights,
        offsets,
        inverseScales;

    /// <summary>The mass below the first slot, which the escape takes.</summary>
    private readonly int below;
    private readonly int total;

    /// <summary>All arguments are Q16.16, and count in steps.</summary>
    /// <param name="bits">The frequencies sum to 2 to this power.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Mixture(in Triple scales, in Triple offsets, in Triple logits, int bits = FrequencyTable.Bits)
    {
        this.offsets = offsets;
        total = 1 << bits;
        (int largest, int reach, Sum sum) = (Math.Max(logits[0], Math.Max(logits[1], logits[2])), 0, default);
        for (int k = 0; k < Prediction.Mixture; k++)
        {
            int scale = Math.Clamp(scales[k], ScaleBins.Smallest, ScaleBins.Largest);
            inverseScales[k] = NormalTails.Inverse(scale);
            reach = Math.Max(reach, Math.Abs(offsets[k]) + 5 * scale);
            sum = FixedArithmetic.AddWeight(sum, weights[k] = FixedArithmetic.Decay(largest - logits[k], default(FunctionTables)));
        }
        Normalizer normalizer = FixedArithmetic.Normalize(sum);
        foreach (ref int weight in weights)
            weight = FixedArithmetic.Probability(weight, normalizer);
        Radius = Math.Min(MostRadius, (reach >> FixedPoint.FractionBits) + 1);
        below = MassBelow(0);
    }

    public int Radius { get; }

    /// <summary>The escape's slot.</summary>
    public readonly int Escape => 2 * Radius + 1;

    /// <summary>The start of a slot's interval. No slot is empty.</summary>
    public readonly int Cumulative(int slot) => slot > Escape ? total : slot + MassBelow(slot) - below;

    public readonly int SlotOf(int value) => value >= -Radius && value <= Radius ? value + Radius : Escape;

    /// <summary>The slot whose interval holds <paramref name="target"/>; past the total, the last.</summary>
    public readonly int Find(ulong target)
    {
        (int low, int high) = (0, Escape);
        while (low < high)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = (ulong)Cumulative(middle) <= target ? (middle, high) : (low, middle - 1);
        }
        return low;
    }

    /// <summary>What a symbol costs.</summary>
    public readonly double Cost(int value)
    {
        int slot = SlotOf(value);
        return FrequencyTable.Cost(value, Cumulative(slot + 1) - Cumulative(slot), Escape);
    }

    /// <summary>Out of what is left of the total once every slot has had one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly int MassBelow(int slot)
    {
        long edge = ((long)(slot - Radius) << FixedPoint.FractionBits) - FixedPoint.One / 2,
            mass = 0;
        for (int k = 0; k < Prediction.Mixture; k++)
            mass += (long)weights[k] * NormalTails.Below(edge - offsets[k], inverseScales[k]);
        return (int)((mass >> NormalTails.Bits) * (total - Escape - 1) >> FixedPoint.ProbabilityBits);
    }

    /// <summary>A value for each component.</summary>
    [InlineArray(Prediction.Mixture)]
    internal struct Triple
    {
        private int first;
    }
}
