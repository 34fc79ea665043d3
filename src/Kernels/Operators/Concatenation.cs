namespace Mlic.Native.Kernels.Operators;

/// <summary>Joins maps along channels, by copying. A convolution needs none of this: it reads its inputs where they lie.</summary>
internal sealed class Concatenation() : Operator(nameof(Concatenation))
{
    public static Concatenation Instance { get; } = new();

    public static Tensor Forward(IOperators ops, ReadOnlySpan<Tensor> parts) => ops.Apply(Instance, new Call(parts));

    public override Shape OutputShape(in Call call) => base.OutputShape(call) with { Channels = call.Channels };

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);

    public static void CopyEach(IKernels kernels, in Call call, in Tensor output)
    {
        int first = 0;
        foreach (Tensor part in call.Inputs)
        {
            kernels.Run(Pointwise.Of(PointwiseKind.Copy), new Call([part]), output.Slice(first, part.Channels));
            first += part.Channels;
        }
    }
}
