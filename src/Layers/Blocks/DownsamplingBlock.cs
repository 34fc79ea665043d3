namespace Mlic.Native.Layers.Blocks;

/// <summary>Halves the resolution: a strided branch through GDN, plus a strided shortcut.</summary>
internal sealed class DownsamplingBlock : ITransform
{
    private readonly Convolution reduce,
        conv,
        shortcut;
    private readonly Gdn gdn;

    public DownsamplingBlock(Weights weights, int inputs, int width, int shortcutKernel)
    {
        reduce = weights["reduce"].Convolution(Role.Hidden, inputs, new(width, 3), stride: 2);
        conv = weights["conv"].Convolution(Role.Readout, reduce.Outputs, new(width, 3));
        gdn = weights["gdn"].Gdn(Role.Readout, conv.Outputs, inverse: false);
        shortcut = weights["shortcut"].Convolution(Role.LinearPath, inputs, LayerSize.Exact(conv.Outputs, shortcutKernel), stride: 2);
        weights.Add(new Branch(reduce, conv, gdn, shortcut));
    }

    public int Outputs => conv.Outputs;

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var branch = gdn.Forward(ops, conv.Forward(ops, reduce.Forward(ops, x, Activation.Gelu)));
        return shortcut.Forward(ops, x, residual: branch);
    }
}
