namespace Mlic.Native.Kernels.Operators;

/// <summary><see cref="PointwiseKind.Gate"/> with one position's logits for the whole map.</summary>
internal sealed class ChannelGate() : Operator(nameof(ChannelGate))
{
    public static ChannelGate Instance { get; } = new();

    public static Tensor Forward(IOperators ops, Tensor x, Tensor logits) => ops.Apply(Instance, new Call([x, logits]));

    public override bool IsGlobal(int input) => input == 1;

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) =>
        kernels.Run(
            Pointwise.Of(PointwiseKind.Gate),
            new Call([call.Inputs[0], call.Inputs[1].Broadcast(output.Top + output.Height, output.Width)]),
            output
        );
}
