namespace Mlic.Native.Kernels.Operators;

internal enum PointwiseKind
{
    /// <summary><c>a</c>.</summary>
    Copy,

    /// <summary><c>a + b</c>.</summary>
    Add,

    /// <summary>Float <c>a</c> in fixed point.</summary>
    ToFixed,

    /// <summary>Fixed-point <c>a</c> in float.</summary>
    ToFloat,

    /// <summary>The integer nearest to <c>(a - b) / step</c>.</summary>
    Quantize,

    /// <summary><c>a + b * step</c>, for integer <c>b</c>.</summary>
    Dequantize,

    /// <summary><c>a + b * step / 2</c>.</summary>
    AddHalfSteps,

    /// <summary><c>a / step</c>.</summary>
    DivideByStep,

    /// <summary><c>a * step</c>.</summary>
    MultiplyByStep,

    /// <summary>The entropy coder's table for a Gaussian of scale <c>a / step</c>.</summary>
    ScaleIndex,

    /// <summary><c>(1 + 16 a^2)^(1/4) - 1</c>, a smooth and compressed <c>|a|</c>. It is flat from 128 on.</summary>
    Magnitude,

    /// <summary><c>exp(a)</c> below zero, and <c>1 + a</c> above.</summary>
    Positive,

    /// <summary><c>a * sigmoid(b)</c>.</summary>
    Gate,

    /// <summary><c>a - b</c>.</summary>
    Subtract,
}

/// <summary>A function of one or two values at the same position and channel.</summary>
internal sealed class Pointwise : Operator
{
    private static readonly Pointwise[] Instances = Array.ConvertAll(Enum.GetValues<PointwiseKind>(), kind => new Pointwise(kind));

    private Pointwise(PointwiseKind kind)
        : base(kind.ToString()) => Kind = kind;

    public PointwiseKind Kind { get; }

    public override bool IsLocal => true;

    public static Pointwise Of(PointwiseKind kind) => Instances[(int)kind];

    public override Shape OutputShape(in Call call) =>
        base.OutputShape(call) with
        {
            Format = Kind switch
            {
                PointwiseKind.ToFixed => NumberFormat.Fixed,
                PointwiseKind.ToFloat => NumberFormat.Float,
                PointwiseKind.Quantize or PointwiseKind.ScaleIndex => NumberFormat.Integer,
                _ => call.Inputs[0].Format,
            },
        };

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}

/// <summary>The pointwise operators as a layer writes them.</summary>
internal static class PointwiseExtensions
{
    /// <summary><paramref name="x"/> on a lattice, and zero elsewhere.</summary>
    public static Tensor Mask(this IOperators ops, Tensor x, Lattice kept) => Apply(ops, PointwiseKind.Copy, [x], kept);

    /// <summary>The sum. Adding anchors to non-anchors merges them.</summary>
    public static Tensor Add(this IOperators ops, Tensor a, Tensor b) =>
        Apply(ops, PointwiseKind.Add, [a, b], a.Lattice == b.Lattice ? a.Lattice : Lattice.All);

    public static Tensor Subtract(this IOperators ops, Tensor a, Tensor b) => Apply(ops, PointwiseKind.Subtract, [a, b], a.Lattice);

    public static Tensor Convert(this IOperators ops, Tensor x, NumberFormat format) =>
        x.Format == format ? x : Apply(ops, format == NumberFormat.Fixed ? PointwiseKind.ToFixed : PointwiseKind.ToFloat, [x], x.Lattice);

    public static Tensor Quantize(this IOperators ops, Tensor values, Tensor means, Step step) =>
        Apply(ops, PointwiseKind.Quantize, [values, means], means.Lattice, step);

    public static Tensor Dequantize(this IOperators ops, Tensor symbols, Tensor means, Step step) =>
        Apply(ops, PointwiseKind.Dequantize, [means, symbols], means.Lattice, step);

    public static Tensor AddHalfSteps(this IOperators ops, Tensor values, Tensor halfSteps, Step step) =>
        Apply(ops, PointwiseKind.AddHalfSteps, [values, halfSteps], values.Lattice, step);

    public static Tensor Divide(this IOperators ops, Tensor x, Step step) => Apply(ops, PointwiseKind.DivideByStep, [x], x.Lattice, step);

    public static Tensor Multiply(this IOperators ops, Tensor x, Step step) =>
        Apply(ops, PointwiseKind.MultiplyByStep, [x], x.Lattice, step);

    public static Tensor Magnitude(this IOperators ops, Tensor x) => Apply(ops, PointwiseKind.Magnitude, [x], x.Lattice);

    public static Tensor Positive(this IOperators ops, Tensor x) => Apply(ops, PointwiseKind.Positive, [x], x.Lattice);

    public static Tensor Gate(this IOperators ops, Tensor x, Tensor logits) => Apply(ops, PointwiseKind.Gate, [x, logits], x.Lattice);

    public static Tensor ScaleIndices(this IOperators ops, Tensor scales, Step step) =>
        Apply(ops, PointwiseKind.ScaleIndex, [scales], scales.Lattice, step);

    private static Tensor Apply(IOperators ops, PointwiseKind kind, ReadOnlySpan<Tensor> inputs, Lattice at, Step step = default) =>
        ops.Apply(Pointwise.Of(kind), new Call(inputs) { At = at, Step = step });
}
