using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>What has been decoded when a context runs.</summary>
internal readonly ref struct Known
{
    /// <summary>The slices before this one.</summary>
    public ReadOnlySpan<Tensor> Earlier { get; init; }

    /// <summary>Their <see cref="LatentFeatures"/>.</summary>
    public ReadOnlySpan<Tensor> Features { get; init; }

    /// <summary>This slice's anchors, once they are decoded.</summary>
    public Tensor Anchors { get; init; }
}

/// <summary>One of the references of a multi-reference entropy model.</summary>
internal interface IContext
{
    int Outputs { get; }

    Tensor Forward(IOperators ops, in Known known);
}

/// <summary>A slice's contexts, in the order in which they are joined. Null stands for one that the model leaves out.</summary>
/// <param name="Late">They read the anchors, and so serve only the non-anchors.</param>
/// <param name="Early">They read only earlier slices.</param>
internal sealed record SliceContexts(IContext?[] Late, IContext?[] Early);

/// <summary>Context across channels: a stack on all the earlier slices.</summary>
internal sealed class ChannelContext(Weights weights, int channels, IReadOnlyList<LayerSize> sizes) : IContext
{
    private readonly ConvolutionStack stack =
        ConvolutionStack.Of(weights, new LatentFeatures(weights.Traits).Count * channels, sizes, Role.Projection);

    public int Outputs => stack.Outputs;

    public static ChannelContext? Of(Weights weights, int channels, MlicPlusPlusDesign design) =>
        channels > 0 && weights[0].HasLayer(design.Has("channel")) ? new(weights, channels, design.Channel) : null;

    public Tensor Forward(IOperators ops, in Known known) => stack.Forward(ops, known.Features, Lattice.All);
}
