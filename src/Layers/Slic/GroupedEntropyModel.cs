using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.Slic;

/// <summary>Slices of uneven widths, each coded whole from the hyperprior and from the slices before it.</summary>
internal sealed class GroupedEntropyModel : IEntropyModel
{
    private readonly LatentFeatures features;
    private readonly List<(ConvolutionStack? Channel, ConvolutionStack Parameters)> slices = [];

    public GroupedEntropyModel(Weights weights, int latentChannels, int hyperChannels, SlicDesign design)
    {
        features = new LatentFeatures(weights.Traits);
        for (int first = 0; first < latentChannels; first += slices[^1].Parameters.Outputs / 2)
        {
            Weights slice = weights.OfSlice(slices.Count);
            ConvolutionStack? channel =
                first > 0 && slice["channel"][0].HasLayer(design.Has("channel"))
                    ? ConvolutionStack.Of(slice["channel"], features.Count * first, design.Channel, Role.Projection)
                    : null;
            var parameters = ConvolutionStack.Of(
                slice["parameters"].In(Part.EntropyParameters),
                (channel?.Outputs ?? 0) + hyperChannels,
                [.. design.Parameters.Append(2 * design.Slices.ElementAtOrDefault(slices.Count)).Select(width => new LayerSize(width))],
                Role.Prediction
            );
            if (parameters.Outputs % 2 != 0 || first + parameters.Outputs / 2 > latentChannels)
                throw new InvalidDataException(
                    $"slice {slices.Count} should predict a scale and a mean for some of the channels that are left"
                );
            slices.Add((channel, parameters));
        }
        SliceWidths = [.. slices.Select(slice => slice.Parameters.Outputs / 2)];
    }

    public IReadOnlyList<int> SliceWidths { get; }

    public Tensor Walk(IOperators ops, Tensor hyper, Step step, ILatentCoder coder)
    {
        Tensor[] decoded = new Tensor[slices.Count],
            seen = new Tensor[features.Count * slices.Count];
        for (int i = 0, first = 0; i < slices.Count; first += SliceWidths[i++])
        {
            var scope = new Scope(ops);
            Tensor? context = slices[i].Channel?.Forward(ops, seen.AsSpan(0, features.Count * i), Lattice.All);
            Tensor both = slices[i].Parameters.Forward(ops, context is { } channel ? [channel, hyper] : [hyper], Lattice.All);
            decoded[i] = scope.Keep(coder.Code(first, features.Gaussians(ops, both), step));
            coder.FinishSlice(i, decoded[i]);
            if (i + 1 < slices.Count)
                features.Of(ops, decoded[i]).CopyTo(seen, features.Count * i);
        }
        return Concatenation.Forward(ops, decoded);
    }
}
