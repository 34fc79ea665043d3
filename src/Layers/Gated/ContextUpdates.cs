namespace Mlic.Native.Layers.Gated;

/// <summary>
/// Local context: a slice's anchors, added to the running context at the non-anchors. A value's <i>surprise</i> is the magnitude of its
/// distance from its mean.
/// </summary>
internal sealed class LocalUpdate(Weights weights, StreamWidths context, int width, int kernel)
{
    private readonly Convolution signal = weights["signal"].Convolution(Role.Projection, width, LayerSize.Exact(context.Signal, kernel)),
        state = weights["state"].Convolution(Role.Readout, 2 * width, LayerSize.Exact(context.State, 3));

    public static LocalUpdate? Of(Weights weights, StreamWidths context, int width, int kernel, GatedDesign design) =>
        weights["signal"].HasLayer(design.Has("local")) ? new(weights, context, width, kernel) : null;

    public Streams Forward(IOperators ops, Streams x, Tensor anchors, Tensor surprise) =>
        new(
            signal.Forward(ops, anchors, residual: x.Signal, at: Lattice.NonAnchors),
            state.Forward(ops, [ops.Magnitude(anchors), surprise], residual: x.State, at: Lattice.NonAnchors)
        );
}

/// <summary>Context across channels: a whole slice joins the signal, and a gated block spreads it to the neighbours.</summary>
internal sealed class ChannelUpdate(Weights weights, StreamWidths context, int width, BlockSize size)
{
    private readonly Convolution absorb = weights["absorb"].Convolution(Role.Projection, width, LayerSize.Exact(context.Signal));
    private readonly GatedBlock block = new(weights, context, size, hints: 2 * width);

    public static ChannelUpdate? Of(Weights weights, StreamWidths context, int width, GatedDesign design) =>
        weights["absorb"].HasLayer(design.Has("channel")) ? new(weights, context, width, design.ContextBlock) : null;

    /// <summary>Discards the old context and the surprise.</summary>
    public Streams Forward(IOperators ops, Streams x, Tensor slice, Tensor surprise)
    {
        Tensor signal = absorb.Forward(ops, slice, residual: x.Signal);
        ops.Discard(x.Signal);
        return block.Forward(ops, x with { Signal = signal }, ops.Magnitude(slice), surprise);
    }
}

/// <summary>Global context: linear attention over the state of every position.</summary>
internal sealed class GlobalUpdate(Weights weights, StreamWidths context)
{
    private const int Channels = 32;

    private readonly Convolution embed = weights["embed"].Convolution(Role.Embedding, context.State, LayerSize.Exact(3 * Channels));
    private readonly LinearAttention attention = weights["attention"].LinearAttention(Channels / 2);
    private readonly Convolution reproject = weights["reproject"].Convolution(Role.Readout, Channels, LayerSize.Exact(context.State));

    public static GlobalUpdate? Of(Weights weights, StreamWidths context, int slice, GatedDesign design) =>
        weights["embed"].HasLayer(design.Has("global") && design.GlobalAfter.Contains(slice)) ? new(weights, context) : null;

    public Streams Forward(IOperators ops, Streams x)
    {
        Tensor all = embed.Forward(ops, x.State),
            attended = attention.Forward(ops, all.Slice(0, Channels), all.Slice(Channels, Channels), all.Slice(2 * Channels, Channels));
        return x with { State = reproject.Forward(ops, attended, residual: x.State) };
    }
}
