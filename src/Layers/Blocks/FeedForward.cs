namespace Mlic.Native.Layers.Blocks;

/// <summary>A transformer's second half: it widens, applies a GELU, narrows again, and adds a shortcut.</summary>
internal sealed class FeedForward
{
    private readonly Convolution expand,
        contract;

    public FeedForward(Weights weights, int channels, int hidden)
    {
        expand = weights["expand"].Convolution(Role.Hidden, channels, new(hidden));
        contract = weights["contract"].Convolution(Role.Readout, expand.Outputs, LayerSize.Exact(channels));
    }

    public Tensor Forward(IOperators ops, Tensor x, Tensor shortcut) =>
        contract.Forward(ops, expand.Forward(ops, x, Activation.Gelu, at: x.Lattice), residual: shortcut, at: x.Lattice);
}
