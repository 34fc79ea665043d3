using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.EContextformer;

/// <summary>Spatio-channel attention in windows, from one group's tokens to its own and the earlier groups'; then a feed-forward.</summary>
internal sealed class TransformerLayer
{
    private readonly LayerNorm inputNorm,
        hiddenNorm;
    private readonly Convolution embed,
        project;
    private readonly FeedForward feedForward;

    public TransformerLayer(Weights weights, int channels, int groups, bool isShifted, EContextformerDesign design)
    {
        inputNorm = weights["input_norm"].LayerNorm(channels);
        embed = weights["embed"].Convolution(Role.Embedding, channels, LayerSize.Exact(3 * channels));
        Attention = weights["attention"].WindowedAttention(channels, design.Heads, groups, isShifted);
        project = weights["project"].Convolution(Role.Projection, channels, LayerSize.Exact(channels));
        hiddenNorm = weights["hidden_norm"].LayerNorm(channels);
        feedForward = new FeedForward(weights, channels, design.FeedForward);
    }

    public SoftmaxAttention Attention { get; }

    /// <summary>Each token's query, key and value, side by side.</summary>
    public Tensor Embed(IOperators ops, Tensor x)
    {
        var scope = new Scope(ops);
        return scope.Keep(embed.Forward(ops, inputNorm.Forward(ops, x, x.Lattice), at: x.Lattice));
    }

    /// <summary>All that follows the attention.</summary>
    public Tensor Finish(IOperators ops, Tensor x, Tensor attended)
    {
        x = project.Forward(ops, attended, residual: x, at: x.Lattice);
        return feedForward.Forward(ops, hiddenNorm.Forward(ops, x, x.Lattice), shortcut: x);
    }

    /// <param name="cache">
    /// A place for the queries, the keys and values of each earlier group, and places for this group's. Those stay allocated.
    /// </param>
    public Tensor Forward(IOperators ops, Tensor x, Span<Tensor> cache)
    {
        Tensor embedded = Embed(ops, x);
        (cache[0], cache[^2], cache[^1]) = (
            embedded.Slice(0, x.Channels),
            embedded.Slice(x.Channels, x.Channels),
            embedded.Slice(2 * x.Channels, x.Channels)
        );
        var scope = new Scope(ops);
        return scope.Keep(Finish(ops, x, Attention.Forward(ops, cache)));
    }
}
