using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Reference;

/// <summary>A vector as 16-bit mantissas that share a power of two.</summary>
internal sealed record Block(int[] Mantissas, int Exponent)
{
    /// <summary>The block nearest to <c>values * 2^exponent</c>.</summary>
    public static Block Of(int[] values, int exponent = 0)
    {
        int shift = FixedPoint.BlockShift(values.Sum(FixedPoint.Energy));
        int[] mantissas = Array.ConvertAll(values, value => FixedPoint.Mantissa(value, shift));
        Debug.Assert(mantissas.Sum(m => (long)m * m) <= int.MaxValue, "A block's squared norm fits 32 bits.");
        return new Block(mantissas, exponent + shift);
    }

    /// <summary>One filter of a weight tensor, as <c>Values * 2^Exponent</c>.</summary>
    public static (int[] Values, int Exponent) Filter(Parameter weight, int index)
    {
        var filter = new float[weight.Count / weight.Dimensions[0]];
        weight.Read(index * filter.Length, filter);
        int exponent = FixedPoint.WeightExponent(FloatArithmetic.Word(filter.Max(Math.Abs)));
        return (Array.ConvertAll(filter, value => FloatArithmetic.Round(value * (1 << exponent))), -exponent);
    }

    /// <summary>Every filter of a weight tensor as one block.</summary>
    public static Block[] Filters(Parameter weight) =>
        [.. Enumerable.Range(0, weight.Dimensions[0]).Select(index => Filter(weight, index)).Select(f => Of(f.Values, f.Exponent))];

    /// <summary>The dot product of the mantissas. It is checked, though the norms rule an overflow out.</summary>
    public int Dot(Block other)
    {
        int sum = 0;
        for (int i = 0; i < Mantissas.Length; i++)
            sum = checked(sum + Mantissas[i] * other.Mantissas[i]);
        return sum;
    }

    /// <summary>The dot product, rounded to an integer.</summary>
    public long Times(Block other) => FixedPoint.Rescale(Dot(other), Exponent + other.Exponent);
}
