namespace Mlic.Native.Layers.Blocks;

/// <summary>Doubles the resolution: a sub-pixel branch through inverse GDN, plus a sub-pixel shortcut.</summary>
internal sealed class UpsamplingBlock : ITransform
{
    private readonly Convolution expand,
        conv,
        shortcut;
    private readonly Gdn igdn;

    public UpsamplingBlock(Weights weights, int inputs)
    {
        expand = weights["expand"].Convolution(inputs, upscale: 2);
        conv = weights["conv"].Convolution(expand.Outputs);
        igdn = weights["igdn"].Gdn(conv.Outputs, inverse: true);
        shortcut = weights["shortcut"].Convolution(inputs, conv.Outputs, upscale: 2);
    }

    public int Outputs => conv.Outputs;

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var branch = igdn.Forward(ops, conv.Forward(ops, expand.Forward(ops, x, Activation.Gelu)));
        return shortcut.Forward(ops, x, residual: branch);
    }
}
