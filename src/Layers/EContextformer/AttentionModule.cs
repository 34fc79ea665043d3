using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.EContextformer;

/// <summary>Residual attention without its non-local part (Zhang et al. 2019): a mask branch gates what a trunk branch adds.</summary>
internal sealed class AttentionModule : ITransform
{
    private readonly Sequence head,
        trunk,
        mask,
        tail;
    private readonly Convolution project,
        logits;

    public AttentionModule(Weights weights, int channels, EContextformerDesign design)
    {
        var hidden = new LayerSize(channels, 3);
        head = ResidualBlock.Series(weights["head"], channels, design.OuterBlocks, hidden);
        trunk = ResidualBlock.Series(weights["trunk"], head.Outputs, design.InnerBlocks, hidden);
        project = weights["project"].Convolution(Role.Readout, trunk.Outputs, LayerSize.Exact(head.Outputs));
        mask = ResidualBlock.Series(weights["mask"], head.Outputs, design.InnerBlocks, hidden);
        logits = weights["logits"].Convolution(Role.Gate, mask.Outputs, LayerSize.Exact(head.Outputs));
        tail = ResidualBlock.Series(weights["tail"], head.Outputs, design.OuterBlocks, hidden);
    }

    public int Outputs => tail.Outputs;

    public Tensor Forward(IOperators ops, Tensor x)
    {
        x = head.Forward(ops, x);
        var gated = ops.Gate(project.Forward(ops, trunk.Forward(ops, x)), logits.Forward(ops, mask.Forward(ops, x)));
        return tail.Forward(ops, ops.Add(x, gated));
    }
}
