namespace Mlic.Native.Layers.Blocks;

/// <summary>How an entropy model reads the latent and writes its scales, which depends on the model's traits.</summary>
internal readonly struct LatentFeatures(ModelTraits traits)
{
    private readonly bool hasMagnitudes = traits.HasFlag(ModelTraits.Magnitudes);

    /// <summary>The maps that <see cref="Of"/> gives, and so the features for each channel of the latent.</summary>
    public int Count => hasMagnitudes ? 2 : 1;

    /// <summary>Part of the latent, then its magnitudes if the model reads those.</summary>
    public Tensor[] Of(IOperators ops, Tensor values) => hasMagnitudes ? [values, ops.Magnitude(values)] : [values];

    /// <summary>Splits a network's output into its first half, which becomes scales, and its second, the means.</summary>
    public Prediction Gaussians(IOperators ops, Tensor both) =>
        new(Means: both.Slice(both.Channels / 2, both.Channels / 2), Scales(ops, both.Slice(0, both.Channels / 2)));

    public Tensor Scales(IOperators ops, Tensor predicted) => traits.HasFlag(ModelTraits.LogScales) ? ops.Positive(predicted) : predicted;
}
