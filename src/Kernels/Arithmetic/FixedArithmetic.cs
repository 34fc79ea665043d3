using static Mlic.Native.Kernels.Arithmetic.FixedPoint;
using static Mlic.Native.Kernels.Arithmetic.FunctionTables;

namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>Q16.16, with 64-bit sums.</summary>
internal readonly struct FixedArithmetic : IArithmetic
{
    private const int Between = (1 << FunctionTables.FractionBits) - 1;

    public static bool IsFixed => true;

    public static int FromInteger(int value) => value * One;

    public static int Add(int a, int b) => Math.Min(Math.Max(a + b, -Limit), Limit);

    public static int Subtract(int a, int b) => a - b;

    public static int Max(int a, int b) => Math.Max(a, b);

    public static int Halve(int x, int halvings) => x >> halvings;

    public static Sum MultiplyAdd(Sum sum, int a, int b) => new() { Whole = sum.Whole + (long)a * b };

    public static Sum Add(Sum a, Sum b) => new() { Whole = a.Whole + b.Whole };

    public static int Narrow(Sum sum, int fractionBits, int halvings = 0) => Saturate(RoundShift(sum.Whole, fractionBits + halvings));

    public static int Gelu<TTables>(int x, TTables tables)
        where TTables : struct, ITables => Math.Max(x, 0) - Interpolate(tables, GeluDip, Math.Abs(x));

    public static int Tanh<TTables>(int x, TTables tables)
        where TTables : struct, ITables
    {
        int magnitude = Interpolate(tables, FunctionTables.Tanh, Math.Abs(x));
        return x < 0 ? -magnitude : magnitude;
    }

    public static int Decay<TTables>(int gap, TTables tables)
        where TTables : struct, ITables
    {
        gap = Math.Min(gap, LargestArgument);
        int sample = tables[FunctionTables.Decay + (gap >> FunctionTables.FractionBits)];
        return sample - (((sample >> 4) * (gap & Between)) >> 12);
    }

    public static int Magnitude<TTables>(int x, TTables tables)
        where TTables : struct, ITables => Interpolate(tables, FunctionTables.Magnitude, Math.Abs(x) >> 3) << 2;

    public static Sum AddWeight(Sum total, int weight) => new() { Whole = total.Whole + weight };

    public static int Mean(Sum total, int count) => (int)(total.Whole / count);

    public static Normalizer Normalize(Sum total)
    {
        int shift = Math.Max(0, BitLength(total.Whole) - 31);
        return new() { Shift = shift, Factor = (int)((1L << (ProbabilityBits + WeightBits)) / (total.Whole >> shift)) };
    }

    public static int Probability(int weight, Normalizer normalizer) =>
        (int)(((long)(weight >> normalizer.Shift) * normalizer.Factor) >> WeightBits);

    public static int Quantize(int difference, StepWords step) => (int)RoundShift((long)difference * step.Reciprocal, 40);

    public static int Dequantize(int symbol, StepWords step) => Saturate((long)symbol * step.Step);

    private static int Interpolate<TTables>(TTables tables, int table, int t)
        where TTables : struct, ITables
    {
        t = Math.Min(t, LargestArgument);
        int entry = tables[table + (t >> FunctionTables.FractionBits)];
        int slope = entry << (32 - SlopeBits) >> (32 - SlopeBits);
        return (entry >> SlopeBits) + ((slope * (t & Between) + 256) >> FunctionTables.FractionBits);
    }
}
