using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.EContextformer;

/// <summary>
/// Codes four segments of channels in eight groups, spatial first: a segment's anchors, its non-anchors, then the next segment.
/// Each group's tokens pass through the transformer once, leave their keys and values in its cache, and predict the next group.
/// </summary>
internal sealed class SegmentEntropyModel : IEntropyModel
{
    public const int Segments = 4,
        Groups = 2 * Segments;

    private readonly int width;
    private readonly LatentFeatures features;
    private readonly Convolution[] embeddings,
        heads;
    private readonly Convolution fromHyper,
        fromBoth,
        hidden;

    public SegmentEntropyModel(Weights weights, int latentChannels, int hyperChannels, EContextformerDesign design)
    {
        if (latentChannels % Segments != 0)
            throw new InvalidDataException($"the latent's {latentChannels} channels should make {Segments} equal segments");
        (width, features) = (latentChannels / Segments, new LatentFeatures(weights.Traits));
        embeddings = new Convolution[Groups - 1];
        for (int group = 0; group < embeddings.Length; group++)
        {
            LayerSize size = group == 0 ? new(design.Embedding) : LayerSize.Exact(embeddings[0].Outputs);
            embeddings[group] = weights["group"][group].Convolution(Role.Projection, features.Count * width, size);
        }
        int tokens = embeddings[0].Outputs;
        for (int n = 0; n == 0 || weights["transformer"][n]["embed"].HasLayer(inDesign: n < design.Depth); n++)
            Layers.Add(new TransformerLayer(weights["transformer"][n], tokens, embeddings.Length, isShifted: n % 2 == 1, design));

        Weights fusion = weights["fusion"];
        fromHyper = fusion["from_hyper"].Convolution(Role.Hidden, hyperChannels, new(design.Fusion.First));
        fromBoth = fusion["from_both"].Convolution(Role.Hidden, tokens + hyperChannels, LayerSize.Exact(fromHyper.Outputs));
        hidden = fusion["hidden"].Convolution(Role.Hidden, fromBoth.Outputs, new(design.Fusion.Second));
        heads = new Convolution[Segments];
        for (int segment = 0; segment < Segments; segment++)
        {
            Weights head = weights.OfSlice(segment)["parameters"][0].In(Part.EntropyParameters);
            heads[segment] = head.Convolution(Role.Prediction, hidden.Outputs, LayerSize.Exact(3 * Prediction.Mixture * width));
        }
        SliceWidths = [.. Enumerable.Repeat(width, Segments)];
    }

    public IReadOnlyList<int> SliceWidths { get; }

    public List<TransformerLayer> Layers { get; } = [];

    public static Lattice LatticeOf(int group) => group % 2 == 0 ? Lattice.Anchors : Lattice.NonAnchors;

    public Tensor Walk(IOperators ops, Tensor hyper, Step step, ILatentCoder coder)
    {
        Tensor[][] caches = [.. Layers.Select(_ => new Tensor[1 + 2 * embeddings.Length])];
        var segments = new Tensor[Segments];
        Tensor previous = default;
        for (int group = 0; group < Groups; group++)
        {
            Tensor tokens = group == 0 ? default : Tokens(ops, group - 1, previous);
            for (int n = 0; group > 0 && n < Layers.Count; n++)
                tokens = Layers[n].Forward(ops, tokens, caches[n].AsSpan(0, 1 + 2 * group));

            var scope = new Scope(ops);
            Tensor values = scope.Keep(coder.Code(group / 2 * width, Predict(ops, group, tokens, hyper), step));
            if (group % 2 == 1)
                coder.FinishSlice(group / 2, segments[group / 2] = ops.Add(previous, values));
            previous = values;
        }
        return Concatenation.Forward(ops, segments);
    }

    /// <summary>A group's values as the transformer takes them.</summary>
    public Tensor Tokens(IOperators ops, int group, Tensor values) =>
        embeddings[group].Forward(ops, features.Of(ops, values), at: values.Lattice);

    /// <param name="context">The transformer's output for the group before. The first group has none.</param>
    public Prediction Predict(IOperators ops, int group, Tensor context, Tensor hyper)
    {
        // Stored without its gaps, a group is a map of half the width, so each token lines up with its neighbour in the next.
        Lattice at = LatticeOf(group);
        Tensor x =
            group == 0
                ? fromHyper.Forward(ops, hyper, Activation.Gelu, at: at)
                : fromBoth.Forward(ops, [context with { Shape = context.Shape with { Lattice = at } }, hyper], Activation.Gelu, at: at);
        Tensor all = heads[group / 2].Forward(ops, hidden.Forward(ops, x, Activation.Gelu, at: at), at: at);
        int third = Prediction.Mixture * width;
        return new Prediction(
            Means: all.Slice(third, width),
            Scales: features.Scales(ops, all.Slice(0, third)),
            Offsets: all.Slice(third + width, third - width),
            Logits: all.Slice(2 * third, third)
        );
    }
}
