namespace Mlic.Native.Layers.Blocks;

/// <summary>Halves the resolution: a strided branch through GDN, plus a strided shortcut.</summary>
internal sealed class DownsamplingBlock : ITransform
{
    private readonly Convolution reduce,
        conv,
        shortcut;
    private readonly Gdn gdn;

    public DownsamplingBlock(Weights weights, int inputs)
    {
        reduce = weights["reduce"].Convolution(inputs, stride: 2);
        conv = weights["conv"].Convolution(reduce.Outputs);
        gdn = weights["gdn"].Gdn(conv.Outputs, inverse: false);
        shortcut = weights["shortcut"].Convolution(inputs, conv.Outputs, stride: 2);
    }

    public int Outputs => conv.Outputs;

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var branch = gdn.Forward(ops, conv.Forward(ops, reduce.Forward(ops, x, Activation.Gelu)));
        return shortcut.Forward(ops, x, residual: branch);
    }
}
