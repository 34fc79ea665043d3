namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>Single precision. Its functions are polynomials, good to about 1e-6, which ILGPU can compile as they are.</summary>
internal readonly struct FloatArithmetic : IArithmetic
{
    /// <summary>Past this, GELU is ReLU and tanh is 1.</summary>
    public const float Flat = 10;

    /// <summary>Past this, a softmax weight is of no account; stopping here keeps denormals out.</summary>
    public const float LargestGap = 40;

    /// <summary>Where the fixed-point table of magnitudes ends.</summary>
    public const float LargestMagnitude = 128;

    public const float Log2E = 1.442695041f;

    /// <summary>Phi(-t) = (1 + d1 t + ... + d6 t^6)^-16 / 2: Abramowitz and Stegun, 26.2.19.</summary>
    public const float D1 = 0.0498673470f,
        D2 = 0.0211410061f,
        D3 = 0.0032776263f,
        D4 = 0.0000380036f,
        D5 = 0.0000488906f,
        D6 = 0.0000053830f;

    /// <summary>The Taylor series of 2^f, used for |f| up to 1/2.</summary>
    public const float E1 = 0.6931471806f,
        E2 = 0.2402265070f,
        E3 = 0.0555041087f,
        E4 = 0.0096181291f,
        E5 = 0.0013333558f,
        E6 = 0.0001540353f;

    public static bool IsFixed => false;

    public static float Real(int word) => BitConverter.Int32BitsToSingle(word);

    public static int Word(float real) => BitConverter.SingleToInt32Bits(real);

    /// <summary>Rounds half to even, for magnitudes below 2^31, without the <c>MathF.Round</c> that ILGPU miscompiles.</summary>
    public static int Round(float x)
    {
        int whole = (int)x;
        float rest = Math.Abs(x - whole);
        return rest > 0.5f || (rest == 0.5f && (whole & 1) != 0) ? whole + (x < 0 ? -1 : 1) : whole;
    }

    /// <summary>The nearest Q16.16 value. NaN becomes the lower limit.</summary>
    public static int ToFixed(float x) => Round(Bound(x * FixedPoint.One));

    public static int FromInteger(int value) => Word(value);

    public static int Add(int a, int b) => Word(Real(a) + Real(b));

    public static int Subtract(int a, int b) => Word(Real(a) - Real(b));

    public static int Max(int a, int b) => Real(a) > Real(b) ? a : b;

    public static int Halve(int x, int halvings) => Word(Real(x) * Real((127 - halvings) << 23));

    public static Sum MultiplyAdd(Sum sum, int a, int b) => new() { Real = sum.Real + Real(a) * Real(b) };

    public static Sum Add(Sum a, Sum b) => new() { Real = a.Real + b.Real };

    public static int Narrow(Sum sum, int fractionBits, int halvings = 0) => Word(sum.Real * Real((127 - halvings) << 23));

    public static int Gelu<TTables>(int x, TTables tables)
        where TTables : struct, ITables
    {
        float t = Math.Min(Math.Abs(Real(x)), Flat);
        float power = 1 + t * (D1 + t * (D2 + t * (D3 + t * (D4 + t * (D5 + t * D6)))));
        power *= power;
        power *= power;
        power *= power;
        return Word(Math.Max(Real(x), 0) - 0.5f * t / (power * power));
    }

    public static int Tanh<TTables>(int x, TTables tables)
        where TTables : struct, ITables
    {
        float decay = Decay(2 * Math.Abs(Real(x)));
        return Word((1 - decay) / (1 + decay)) ^ (x & int.MinValue);
    }

    public static int Decay<TTables>(int gap, TTables tables)
        where TTables : struct, ITables => Word(Decay(Real(gap)));

    public static int Magnitude<TTables>(int x, TTables tables)
        where TTables : struct, ITables
    {
        float t = Math.Min(Math.Abs(Real(x)), LargestMagnitude);
        return Word(MathF.Sqrt(MathF.Sqrt(1 + 16 * t * t)) - 1);
    }

    public static Sum AddWeight(Sum total, int weight) => new() { Real = total.Real + Real(weight) };

    public static int Mean(Sum total, int count) => Word(total.Real / count);

    public static Normalizer Normalize(Sum total) => new() { Factor = Word(1 / total.Real) };

    public static int Probability(int weight, Normalizer normalizer) => Word(Real(weight) * Real(normalizer.Factor));

    public static int Quantize(int difference, StepWords step) => Round(Bound(Real(difference) * Real(step.Reciprocal)));

    public static int Dequantize(int symbol, StepWords step) => Word(symbol * Real(step.Step));

    /// <summary>GDN's result, from its squared denominator.</summary>
    public static int Gdn(int x, float energy, bool inverse) => Word(inverse ? Real(x) * MathF.Sqrt(energy) : Real(x) / MathF.Sqrt(energy));

    private static float Bound(float x) => x > -FixedPoint.Limit ? Math.Min(x, FixedPoint.Limit) : -FixedPoint.Limit;

    private static float Decay(float gap)
    {
        float twos = Math.Min(gap, LargestGap) * Log2E;
        int whole = (int)(twos + 0.5f);
        float f = whole - twos;
        return (1 + f * (E1 + f * (E2 + f * (E3 + f * (E4 + f * (E5 + f * E6)))))) * Real((127 - whole) << 23);
    }
}
