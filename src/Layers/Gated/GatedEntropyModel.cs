namespace Mlic.Native.Layers.Gated;

/// <summary>
/// Codes uneven slices in checkerboard halves, from a running context. Its signal predicts the means, and its state the scales. Each
/// slice updates that context once, so no layer reads the earlier slices again.
/// </summary>
internal sealed class GatedEntropyModel : IEntropyModel
{
    private readonly Convolution start;
    private readonly List<GatedSlice> slices = [];

    public GatedEntropyModel(Weights weights, int latentChannels, int hyperChannels, GatedDesign design)
    {
        start = weights["start"].Convolution(Role.Projection, Thumbnail.Channels, new(design.ContextSignal, 5));
        var context = new StreamWidths(start.Outputs, hyperChannels - Thumbnail.Channels);
        for (int first = 0; first < latentChannels; first += slices[^1].Width)
            slices.Add(new GatedSlice(weights.OfSlice(slices.Count), slices.Count, first..latentChannels, context, design));
        SliceWidths = slices.ConvertAll(slice => slice.Width);
    }

    public IReadOnlyList<int> SliceWidths { get; }

    public Tensor Walk(IOperators ops, Tensor hyper, Step step, ILatentCoder coder)
    {
        // The context's two maps, then the slices.
        int count = Math.Min(slices.Count, coder.Slices);
        var kept = new Tensor[2 + count];
        var scope = new Scope(ops);
        Tensor thumbnail = hyper.Slice(0, Thumbnail.Channels);
        var context = new Streams(start.Forward(ops, thumbnail), hyper.Slice(Thumbnail.Channels, hyper.Channels - Thumbnail.Channels));
        for (int i = 0; i < count; i++)
        {
            kept[2 + i] = slices[i].Code(ops, ref context, i == 0 ? thumbnail : null, step, coder);
            (kept[0], kept[1]) = context;
            int first = i + 1 < count ? 0 : 2;
            scope.KeepAll(kept.AsSpan(first..(coder.NeedsLatent ? 3 + i : 2)));
        }
        return scope.Keep(coder.NeedsLatent ? Concatenation.Forward(ops, kept.AsSpan(2)) : default);
    }
}
