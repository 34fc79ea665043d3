namespace Mlic.Native.Kernels.Operators;

/// <summary><c>(x - mean) / sqrt(variance + 1e-5) * gain + bias</c>, over each position's channels.</summary>
internal sealed class LayerNorm(string name, Parameter gain, Parameter bias) : Operator(name)
{
    public const float Epsilon = 1e-5f;

    public Parameter Gain { get; } = gain;

    public Parameter Bias { get; } = bias;

    public override Parameter[] Parameters => [Gain, Bias];

    public Tensor Forward(IOperators ops, Tensor x, Lattice at = default) => ops.Apply(this, new Call([x]) { At = at });

    public override void Dispatch(IKernels kernels, in Call call, in Tensor output) => kernels.Run(this, call, output);
}
