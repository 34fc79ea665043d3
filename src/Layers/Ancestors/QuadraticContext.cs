using Mlic.Native.Layers.Blocks;
using Mlic.Native.Layers.MlicPlusPlus;
using static Mlic.Native.Layers.MlicPlusPlus.MultiReferenceEntropyModel;

namespace Mlic.Native.Layers.Ancestors;

/// <summary>Global context by softmax attention over a whole slice, spread to the non-anchors by a convolution.</summary>
internal sealed class QuadraticContext : IContext
{
    private readonly Convolution queries,
        keys,
        values,
        reproject;
    private readonly SoftmaxAttention attention;
    private readonly FeedForward feedForward;
    private readonly bool isIntra;

    private QuadraticContext(Weights weights, MlicPlusPlusDesign design, bool isIntra)
    {
        queries = weights["queries"].Convolution(Role.Projection, SliceChannels, LayerSize.Exact(SliceChannels));
        keys = weights["keys"].Convolution(Role.Projection, SliceChannels, LayerSize.Exact(SliceChannels));
        values = weights["values"].Convolution(Role.Projection, SliceChannels, LayerSize.Exact(SliceChannels));
        attention = weights["attention"].GlobalAttention(SliceChannels);
        reproject = weights["reproject"].Convolution(Role.Projection, SliceChannels, isIntra ? design.Intra : design.Inter);
        feedForward = new FeedForward(weights, reproject.Outputs, design.GlobalHidden);
        this.isIntra = isIntra;
    }

    public int Outputs => reproject.Outputs;

    /// <summary>The previous slice shows which anchors resemble each non-anchor, and that likeness weights this slice's anchors.</summary>
    public static QuadraticContext? Intra(Weights weights, int slice, MlicPlusPlusDesign design) =>
        Of(weights, slice, design, isIntra: true);

    /// <summary>This slice's anchors stand in for it, and look up what resembles them in the whole of the previous slice.</summary>
    public static QuadraticContext? Inter(Weights weights, int slice, MlicPlusPlusDesign design) =>
        Of(weights, slice, design, isIntra: false);

    public Tensor Forward(IOperators ops, in Known known)
    {
        var scope = new Scope(ops);
        Tensor previous = known.Earlier[^1];
        Tensor attended = isIntra
            ? attention.Forward(
                ops,
                queries.Forward(ops, ops.Mask(previous, Lattice.NonAnchors), at: Lattice.NonAnchors),
                keys.Forward(ops, ops.Mask(previous, Lattice.Anchors), at: Lattice.Anchors),
                values.Forward(ops, known.Anchors, at: Lattice.Anchors)
            )
            : attention.Forward(
                ops,
                queries.Forward(ops, known.Anchors, at: Lattice.Anchors),
                keys.Forward(ops, previous),
                values.Forward(ops, previous)
            );
        Tensor x = reproject.Forward(ops, attended, at: Lattice.NonAnchors);
        return scope.Keep(feedForward.Forward(ops, x, shortcut: x));
    }

    private static QuadraticContext? Of(Weights weights, int slice, MlicPlusPlusDesign design, bool isIntra) =>
        slice > 0 && weights["reproject"].HasLayer(design.Has(isIntra ? "intra" : "inter")) ? new(weights, design, isIntra) : null;
}
