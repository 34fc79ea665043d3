namespace Mlic.Native.Layers.Blocks;

/// <summary>Two convolutions beside a shortcut, which is itself a convolution where the width changes.</summary>
internal sealed class ResidualBlock : ITransform
{
    private readonly Convolution first,
        second;
    private readonly Convolution? shortcut;

    public ResidualBlock(Weights weights, int inputs)
    {
        first = weights["first"].Convolution(inputs);
        second = weights["second"].Convolution(first.Outputs, weights["shortcut"].HasLayer ? Weights.Any : inputs);
        shortcut = weights["shortcut"].HasLayer ? weights["shortcut"].Convolution(inputs, second.Outputs) : null;
    }

    public int Outputs => second.Outputs;

    public Tensor Forward(IOperators ops, Tensor x) =>
        second.Forward(ops, first.Forward(ops, x, Activation.Gelu), Activation.Gelu, residual: shortcut?.Forward(ops, x) ?? x);
}
