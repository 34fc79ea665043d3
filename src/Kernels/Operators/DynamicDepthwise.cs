namespace Mlic.Native.Kernels.Operators;

/// <summary>A depthwise convolution with no bias, whose weights are its second input: one position, ordered (tap, channel).</summary>
internal sealed class DynamicDepthwise(string name, int size) : Operator(name)
{
    public int Size { get; } = size;

    public Tensor Forward(IOperators ops, Tensor x, Tensor weights) => ops.Apply(this, new Call([x, weights]));

    public override long MultiplyAdds(in Call call, in Shape output) => output.Size * Size * Size;

    public override (int Top, int End) InputRows(int top, int end) => (top - Size / 2, end + Size / 2);

    public override bool IsGlobal(int input) => input == 1;

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}
