namespace Mlic.Native.Layers.Blocks;

/// <summary>Changes the width, filters each channel, changes the width back, and adds a shortcut.</summary>
internal sealed class DepthwiseBottleneck
{
    private readonly Convolution expand,
        contract;
    private readonly DepthwiseConvolution spread;
    private readonly Activation activation;

    public DepthwiseBottleneck(Weights weights, int inputs, int hidden, LayerSize outputs, Activation activation = Activation.Gelu)
    {
        expand = weights["expand"].Convolution(Role.Hidden, inputs, new(hidden));
        spread = weights["spread"].Depthwise(expand.Outputs);
        contract = weights["contract"].Convolution(Role.Readout, expand.Outputs, outputs);
        this.activation = activation;
    }

    public int Outputs => contract.Outputs;

    public Tensor Forward(IOperators ops, Tensor x, Tensor shortcut, Lattice at = Lattice.All) =>
        contract.Forward(ops, spread.Forward(ops, expand.Forward(ops, x, activation), activation, at), residual: shortcut, at: at);
}
