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

    /// <summary>The blocks numbered from 0, however many there are.</summary>
    public static Sequence Series(Weights weights, int inputs)
    {
        var series = new Sequence(inputs);
        for (int n = 0; weights[n]["first"].HasLayer; n++)
            series.Add(new ResidualBlock(weights[n], series.Outputs));
        return series;
    }

    public Tensor Forward(IOperators ops, Tensor x) =>
        second.Forward(ops, first.Forward(ops, x, Activation.Gelu), Activation.Gelu, residual: shortcut?.Forward(ops, x) ?? x);
}
