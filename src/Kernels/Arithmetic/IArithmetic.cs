using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>A sum of products. Each format uses its own field, and the compiler drops the other.</summary>
internal struct Sum
{
    public long Whole;
    public float Real;
}

/// <summary>Turns softmax weights into probabilities: a shift, then a multiplication.</summary>
internal struct Normalizer
{
    public int Shift;
    public int Factor;
}

/// <summary>A quantisation step as one format multiplies and divides by it.</summary>
internal struct StepWords
{
    /// <summary>The fraction bits of a fixed-point reciprocal.</summary>
    public const int ReciprocalBits = 24;

    public int Step;
    public int Reciprocal;

    public static StepWords Of(Step step, NumberFormat format) =>
        step == default ? default
        : format == NumberFormat.Fixed ? new() { Step = step.Units, Reciprocal = (int)((1L << 40) / step.Units) }
        : new() { Step = FloatArithmetic.Word(step.Value), Reciprocal = FloatArithmetic.Word(1 / step.Value) };
}

/// <summary>Scalar arithmetic on the 32-bit words of one number format. The reference and the GPU kernels share it.</summary>
internal interface IArithmetic
{
    static abstract bool IsFixed { get; }

    static abstract int FromInteger(int value);

    /// <summary>Saturates in fixed point.</summary>
    static abstract int Add(int a, int b);

    /// <summary>Exact in fixed point, where two values never overflow.</summary>
    static abstract int Subtract(int a, int b);

    static abstract int Max(int a, int b);

    /// <summary><c>x / 2^halvings</c>. Fixed point rounds down.</summary>
    static abstract int Halve(int x, int halvings);

    static abstract Sum MultiplyAdd(Sum sum, int a, int b);

    static abstract Sum Add(Sum a, Sum b);

    /// <summary>Rounds a sum to a word.</summary>
    /// <param name="fractionBits">What fixed point must drop: the fraction bits of the second factors.</param>
    /// <param name="halvings">A further division by a power of two, in either format.</param>
    static abstract int Narrow(Sum sum, int fractionBits, int halvings = 0);

    static abstract int Gelu<TTables>(int x, TTables tables)
        where TTables : struct, ITables;

    static abstract int Tanh<TTables>(int x, TTables tables)
        where TTables : struct, ITables;

    /// <summary>The softmax weight <c>exp(-gap)</c> of a logit that lies <paramref name="gap"/> below the largest.</summary>
    static abstract int Decay<TTables>(int gap, TTables tables)
        where TTables : struct, ITables;

    /// <inheritdoc cref="PointwiseKind.Magnitude"/>
    static abstract int Magnitude<TTables>(int x, TTables tables)
        where TTables : struct, ITables;

    /// <summary>Adds a plain word, such as a softmax weight.</summary>
    static abstract Sum AddWeight(Sum total, int weight);

    /// <summary>The mean of <paramref name="count"/> plain words. Fixed point truncates toward zero.</summary>
    static abstract int Mean(Sum total, int count);

    static abstract Normalizer Normalize(Sum total);

    static abstract int Probability(int weight, Normalizer normalizer);

    static abstract int Quantize(int difference, StepWords step);

    static abstract int Dequantize(int symbol, StepWords step);
}

/// <summary>What is written once for both formats.</summary>
internal static class Scalar<TMath>
    where TMath : struct, IArithmetic
{
    public static int Activate<TTables>(int x, Activation activation, TTables tables)
        where TTables : struct, ITables =>
        activation == Activation.Gelu ? TMath.Gelu(x, tables)
        : activation == Activation.Tanh ? TMath.Tanh(x, tables)
        : activation == Activation.LeakyRelu ? TMath.Max(x, TMath.Halve(x, FixedPoint.LeakShift))
        : x;

    public static int Multiply(int a, int b, int halvings = 0) =>
        TMath.Narrow(TMath.MultiplyAdd(default, a, b), FixedPoint.FractionBits, halvings);

    public static int Divide(int a, StepWords step) =>
        TMath.Narrow(TMath.MultiplyAdd(default, a, step.Reciprocal), StepWords.ReciprocalBits);

    public static int Positive<TTables>(int x, TTables tables)
        where TTables : struct, ITables
    {
        int above = TMath.Max(x, 0),
            decay = TMath.Decay(TMath.Subtract(above, x), tables);
        return TMath.Add(above, TMath.IsFixed ? decay >> (FixedPoint.WeightBits - FixedPoint.FractionBits) : decay);
    }

    /// <summary>
    /// The commonest kinds come first. A switch would become an indexed branch, which ILGPU has compiled to illegal accesses.
    /// </summary>
    public static int Pointwise<TTables>(PointwiseKind kind, int a, int b, StepWords step, TTables tables)
        where TTables : struct, ITables =>
        kind == PointwiseKind.Gate ? Multiply(a, TMath.Add(TMath.FromInteger(1), TMath.Tanh(TMath.Halve(b, 1), tables)), halvings: 1)
        : kind == PointwiseKind.Magnitude ? TMath.Magnitude(a, tables)
        : kind == PointwiseKind.Copy ? a
        : kind == PointwiseKind.Add ? TMath.Add(a, b)
        : kind == PointwiseKind.MultiplyByStep ? Multiply(a, step.Step)
        : kind == PointwiseKind.DivideByStep ? Divide(a, step)
        : kind == PointwiseKind.Subtract ? TMath.Add(TMath.Subtract(a, b), 0)
        : kind == PointwiseKind.Positive ? Positive(a, tables)
        : kind == PointwiseKind.Dequantize ? TMath.Add(a, TMath.Dequantize(b, step))
        : kind == PointwiseKind.Quantize ? TMath.Quantize(TMath.Subtract(a, b), step)
        : kind == PointwiseKind.ToFixed ? FloatArithmetic.ToFixed(FloatArithmetic.Real(a))
        : kind == PointwiseKind.ToFloat ? FloatArithmetic.Word(a * (1f / FixedPoint.One))
        : kind == PointwiseKind.AddHalfSteps ? TMath.Add(a, Multiply(b, step.Step, halvings: 1))
        : ScaleBins.Index(TMath.IsFixed ? Divide(a, step) : FloatArithmetic.ToFixed(FloatArithmetic.Real(Divide(a, step))));
}
