namespace Mlic.Native.Layers.Gated;

/// <summary>One slice of a <see cref="GatedEntropyModel"/>: its two halves, and what it adds to the running context.</summary>
internal sealed class GatedSlice
{
    private readonly int index,
        firstChannel;
    private readonly Half anchorHalf,
        nonAnchorHalf;
    private readonly LocalUpdate? local;
    private readonly ChannelUpdate? channel;
    private readonly GlobalUpdate? global;

    /// <param name="left">The latent's channels that no earlier slice has.</param>
    public GatedSlice(Weights weights, int index, Range left, StreamWidths context, GatedDesign design)
    {
        (this.index, firstChannel) = (index, left.Start.Value);
        LayerSize width = index == 0 ? LayerSize.Exact(Thumbnail.Channels) : new(design.Slices.ElementAtOrDefault(index));
        anchorHalf = new Half(weights["anchor"], context, width, design.Head);
        int later = left.End.Value - firstChannel - Width;
        Weights.Require(later >= 0, anchorHalf.Mean.Weight, "the slices should add up to the latent");
        local = LocalUpdate.Of(weights["local"], context, Width, index == 0 ? 5 : 3, design);
        nonAnchorHalf = new Half(weights["non_anchor"], context, LayerSize.Exact(Width), design.Head);
        channel = later > 0 ? ChannelUpdate.Of(weights["channel"], context, Width, design) : null;
        global = later > 0 ? GlobalUpdate.Of(weights["global"], context, index, design) : null;
    }

    public int Width => anchorHalf.Mean.Outputs;

    /// <summary>Returns the decoded slice, and moves the context on to the next.</summary>
    /// <param name="thumbnail">If there is one, the means count from it, and the contexts see only the difference.</param>
    public Tensor Code(IOperators ops, ref Streams context, Tensor? thumbnail, Step step, ILatentCoder coder)
    {
        Tensor Detail(Tensor values) => thumbnail is { } coarse ? ops.Subtract(values, coarse) : values;
        Streams Masked(Streams x, Lattice kept) => x with { Signal = ops.Mask(x.Signal, kept) };

        // A half's scope begins before its context is made, so that the context goes as soon as it has been read.
        (Tensor Values, Tensor Surprise) CodeHalf(Scope inner, Half half, Streams seen, bool isSurpriseRead)
        {
            Prediction prediction = half.Predict(ops, seen, thumbnail ?? default);
            inner.KeepAll(prediction.Means, prediction.Scales);
            Tensor values = coder.Code(firstChannel, prediction, step);
            inner.KeepAll(prediction.Means, values);
            Tensor surprise = isSurpriseRead ? ops.Magnitude(ops.Subtract(values, prediction.Means)) : default;
            inner.KeepAll(values, surprise);
            return (values, surprise);
        }

        var scope = new Scope(ops);
        (Tensor anchors, Tensor anchorSurprise) = CodeHalf(
            new Scope(ops),
            anchorHalf,
            Masked(context, Lattice.Anchors),
            local is not null || channel is not null
        );
        (Tensor nonAnchors, Tensor nonAnchorSurprise) = CodeHalf(
            new Scope(ops),
            nonAnchorHalf,
            local?.Forward(ops, context, Detail(anchors), anchorSurprise) ?? Masked(context, Lattice.NonAnchors),
            channel is not null
        );
        Tensor slice = ops.Add(anchors, nonAnchors),
            surprises = channel is null ? default : ops.Add(anchorSurprise, nonAnchorSurprise);
        scope.KeepAll(slice, surprises);
        coder.FinishSlice(index, slice);
        if (index + 1 >= coder.Slices)
            return slice;

        context = channel?.Forward(ops, context, Detail(slice), surprises) ?? context;
        context = global?.Forward(ops, context) ?? context;
        return slice;
    }

    /// <summary>Predicts one colour of the checkerboard, at the positions that the signal stores.</summary>
    private sealed class Half
    {
        private readonly Convolution hidden,
            gate,
            scale;

        public Half(Weights weights, StreamWidths context, LayerSize width, int hiddenWidth)
        {
            weights = weights.In(Part.EntropyParameters);
            hidden = weights["hidden"].Convolution(Role.Hidden, context.State + context.Signal, new(hiddenWidth));
            gate = weights["gate"].Convolution(Role.Gate, hidden.Outputs, LayerSize.Exact(context.Signal));
            Mean = weights["mean"].Convolution(Role.Prediction, 2 * context.Signal, width);
            scale = weights["scale"].Convolution(Role.Prediction, hidden.Outputs, LayerSize.Exact(Mean.Outputs));
        }

        public Convolution Mean { get; }

        public Prediction Predict(IOperators ops, Streams x, Tensor offset)
        {
            Lattice at = x.Signal.Lattice;
            Tensor features = new Scope(ops).Keep(hidden.Forward(ops, [x.State, ops.Magnitude(x.Signal)], Activation.Gelu, at: at)),
                gated = new Scope(ops).Keep(ops.Gate(x.Signal, gate.Forward(ops, features, at: at))),
                means = Mean.Forward(ops, [x.Signal, gated], residual: offset, at: at);
            return new(means, ops.Positive(scale.Forward(ops, features, at: at)));
        }
    }
}
