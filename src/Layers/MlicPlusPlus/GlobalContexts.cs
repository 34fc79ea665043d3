using Mlic.Native.Layers.Blocks;
using static Mlic.Native.Layers.MlicPlusPlus.MultiReferenceEntropyModel;

namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>
/// Global context within a slice. The previous slice shows which anchors resemble each non-anchor, and the same likeness then
/// weights this slice's anchors.
/// </summary>
internal sealed class IntraSliceContext : IContext
{
    private readonly Embedding queries,
        keys,
        values;
    private readonly LinearAttention attention;
    private readonly Convolution reproject;
    private readonly DepthwiseBottleneck bottleneck;

    private IntraSliceContext(Weights weights, MlicPlusPlusDesign design)
    {
        (queries, keys, values) = Embedding.Triple(weights, SliceChannels, LayerSize.Exact(SliceChannels));
        attention = weights["attention"].LinearAttention(SliceChannels / 2);
        reproject = weights["reproject"].Convolution(Role.Projection, SliceChannels, design.Intra);
        bottleneck = new DepthwiseBottleneck(weights, reproject.Outputs, design.GlobalHidden, LayerSize.Exact(reproject.Outputs));
    }

    public int Outputs => bottleneck.Outputs;

    public static IntraSliceContext? Of(Weights weights, int earlier, MlicPlusPlusDesign design) =>
        earlier > 0 && weights["reproject"].HasLayer(design.Has("intra")) ? new(weights, design) : null;

    public Tensor Forward(IOperators ops, in Known known)
    {
        Tensor previous = known.Earlier[^1];
        var scope = new Scope(ops);
        var attended = attention.Forward(
            ops,
            queries.Forward(ops, [ops.Mask(previous, Lattice.NonAnchors)], Lattice.NonAnchors),
            keys.Forward(ops, [ops.Mask(previous, Lattice.Anchors)], Lattice.Anchors),
            values.Forward(ops, [known.Anchors], Lattice.Anchors)
        );
        var x = reproject.Forward(ops, attended);
        return scope.Keep(bottleneck.Forward(ops, x, shortcut: x, Lattice.NonAnchors));
    }
}

/// <summary>Global context across slices: attention over every position of the earlier slices, in heads of 32 channels.</summary>
internal sealed class InterSliceContext : IContext
{
    private readonly Embedding queries,
        keys,
        values;
    private readonly LinearAttention attention;
    private readonly Convolution reproject,
        shortcut;
    private readonly DepthwiseBottleneck bottleneck;

    private InterSliceContext(Weights weights, int channels, MlicPlusPlusDesign design)
    {
        (queries, keys, values) = Embedding.Triple(weights, channels, new(design.InterEmbedding ?? channels));
        attention = weights["attention"].LinearAttention(SliceChannels);
        reproject = weights["reproject"].Convolution(Role.Projection, values.Outputs, design.Inter);
        bottleneck = new DepthwiseBottleneck(weights, reproject.Outputs, design.GlobalHidden, new(design.InterOutputs));
        shortcut = weights["shortcut"].Convolution(Role.Projection, reproject.Outputs, LayerSize.Exact(bottleneck.Outputs));
    }

    public int Outputs => bottleneck.Outputs;

    public static InterSliceContext? Of(Weights weights, int earlier, MlicPlusPlusDesign design) =>
        earlier > 0 && weights["reproject"].HasLayer(design.Has("inter")) ? new(weights, earlier, design) : null;

    public Tensor Forward(IOperators ops, in Known known)
    {
        ReadOnlySpan<Tensor> earlier = known.Earlier;
        var scope = new Scope(ops);
        var attended = attention.Forward(ops, queries.Forward(ops, earlier), keys.Forward(ops, earlier), values.Forward(ops, earlier));
        var x = scope.Keep(reproject.Forward(ops, attended));
        return scope.Keep(bottleneck.Forward(ops, x, shortcut.Forward(ops, x)));
    }
}

/// <summary>Queries, keys or values: a mix of channels, then a depthwise convolution that serves as position embedding.</summary>
internal sealed class Embedding
{
    private readonly Convolution mix;
    private readonly DepthwiseConvolution spread;

    private Embedding(Weights weights, int inputs, LayerSize size)
    {
        mix = weights["mix"].Convolution(Role.Embedding, inputs, size);
        Weights.Require(mix.Outputs % SliceChannels == 0, mix.Weight, $"its outputs should be a multiple of {SliceChannels}");
        spread = weights["spread"].Depthwise(mix.Outputs);
    }

    public int Outputs => mix.Outputs;

    public static (Embedding Queries, Embedding Keys, Embedding Values) Triple(Weights weights, int inputs, LayerSize size)
    {
        var queries = new Embedding(weights["queries"], inputs, size);
        size = LayerSize.Exact(queries.Outputs);
        return (queries, new(weights["keys"], inputs, size), new(weights["values"], inputs, size));
    }

    public Tensor Forward(IOperators ops, ReadOnlySpan<Tensor> joined, Lattice at = Lattice.All)
    {
        var scope = new Scope(ops);
        return scope.Keep(spread.Forward(ops, mix.Forward(ops, joined), at: at));
    }
}
