namespace Mlic.Native.Kernels.Operators;

/// <summary>Filters each channel on its own, zero-padded by half the kernel, then applies an activation.</summary>
/// <param name="weight">[size, size, channels].</param>
internal sealed class DepthwiseConvolution(string name, Parameter weight, Parameter bias) : Operator(name)
{
    public const int MaxSize = 15;

    public Parameter Weight { get; } = weight;

    public Parameter Bias { get; } = bias;

    public override Parameter[] Parameters => [Weight, Bias];

    public int Size { get; } = weight.Dimensions[0];

    public Tensor Forward(IOperators ops, Tensor x, Activation activation = default, Lattice at = default) =>
        ops.Apply(this, new Call([x]) { Activation = activation, At = at });

    public override long MultiplyAdds(in Call call, in Shape output) => output.Size * Size * Size;

    public override (int Top, int End) InputRows(int top, int end) => (top - Size / 2, end + Size / 2);

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}
