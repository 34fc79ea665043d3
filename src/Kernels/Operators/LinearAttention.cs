namespace Mlic.Native.Kernels.Operators;

/// <summary>
/// <c>softmax(queries) (softmax(keys)^T values)</c> for each head: queries take their softmax over the head's channels, keys
/// over their stored positions. Keys and values share a lattice, and the result lies on that of the queries.
/// </summary>
/// <param name="headChannels">16 or 32.</param>
internal sealed class LinearAttention(string name, int headChannels) : Operator(name)
{
    public int HeadChannels { get; } = headChannels;

    public Tensor Forward(IOperators ops, Tensor queries, Tensor keys, Tensor values) =>
        ops.Apply(this, new Call([queries, keys, values]) { At = queries.Lattice });

    public override long MultiplyAdds(in Call call, in Shape output) => (output.Size + call.Inputs[1].Shape.Size) * HeadChannels;

    public override (int Top, int End) InputRows(int top, int end) => (0, int.MaxValue);

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}
