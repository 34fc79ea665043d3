namespace Mlic.Native.Layers.Blocks;

/// <summary>Two convolutions beside a shortcut, which is itself a convolution where the width changes.</summary>
internal sealed class ResidualBlock : ITransform
{
    private readonly Convolution first,
        second;
    private readonly Convolution? shortcut;

    public ResidualBlock(Weights weights, int inputs, LayerSize hidden, int readoutKernel = 3)
    {
        bool resizes = weights["shortcut"].HasLayer(inDesign: false);
        first = weights["first"].Convolution(Role.Hidden, inputs, hidden);
        second = weights["second"].Convolution(Role.Readout, first.Outputs, resizes ? default : LayerSize.Exact(inputs, readoutKernel));
        shortcut = resizes ? weights["shortcut"].Convolution(Role.Projection, inputs, LayerSize.Exact(second.Outputs)) : null;
        weights.Add(new Branch(first, second));
    }

    public int Outputs => second.Outputs;

    /// <summary>The blocks numbered from 0, however many there are.</summary>
    public static Sequence Series(Weights weights, int inputs, int count, LayerSize hidden)
    {
        var series = new Sequence(inputs);
        for (int n = 0; weights[n]["first"].HasLayer(inDesign: n < count); n++)
            series.Add(new ResidualBlock(weights[n], series.Outputs, hidden));
        return series;
    }

    public Tensor Forward(IOperators ops, Tensor x) =>
        second.Forward(ops, first.Forward(ops, x, Activation.Gelu), Activation.Gelu, residual: shortcut?.Forward(ops, x) ?? x);
}
