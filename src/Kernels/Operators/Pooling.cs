namespace Mlic.Native.Kernels.Operators;

/// <summary>Each channel's mean over each of 3x3 parts of the map. The result is one position, ordered (part, channel).</summary>
internal sealed class Pooling() : Operator(nameof(Pooling))
{
    public const int Side = 3;
    public const int Parts = Side * Side;

    public static Pooling Instance { get; } = new();

    /// <summary>Where a third of an axis starts. Unless three divides the length, neighbouring thirds overlap.</summary>
    public static int Start(int third, int length) => third * length / Side;

    public static int End(int third, int length) => ((third + 1) * length + Side - 1) / Side;

    public static Tensor Forward(IOperators ops, Tensor x) => ops.Apply(Instance, new Call([x]));

    public override Shape OutputShape(in Call call) => new(1, 1, Parts * call.Channels, call.Inputs[0].Format);

    public override (int Top, int End) InputRows(int top, int end) => (0, int.MaxValue);

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}
