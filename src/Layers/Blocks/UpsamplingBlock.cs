namespace Mlic.Native.Layers.Blocks;

/// <summary>Doubles the resolution: a sub-pixel branch through inverse GDN, plus a sub-pixel shortcut.</summary>
internal sealed class UpsamplingBlock : ITransform
{
    private readonly Convolution expand,
        conv,
        shortcut;
    private readonly Gdn igdn;

    public UpsamplingBlock(Weights weights, int inputs, int width, int expandKernel)
    {
        expand = weights["expand"].Convolution(Role.Hidden, inputs, new(width, expandKernel), upscale: 2);
        conv = weights["conv"].Convolution(Role.Readout, expand.Outputs, new(width, 3));
        igdn = weights["igdn"].Gdn(Role.Readout, conv.Outputs, inverse: true);
        shortcut = weights["shortcut"].Convolution(Role.LinearPath, inputs, LayerSize.Exact(conv.Outputs, 3), upscale: 2);
        weights.Add(new Branch(expand, conv, igdn, shortcut));
    }

    public int Outputs => conv.Outputs;

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var branch = igdn.Forward(ops, conv.Forward(ops, expand.Forward(ops, x, Activation.Gelu)));
        return shortcut.Forward(ops, x, residual: branch);
    }
}
