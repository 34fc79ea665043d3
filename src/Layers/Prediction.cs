namespace Mlic.Native.Layers;

/// <summary>What an entropy model expects of some values of the latent: for each, a Gaussian or a mixture of them.</summary>
/// <param name="Means">Symbols count from these. In a mixture, they are the first component's.</param>
/// <param name="Scales">Ordered (component, channel), as the others are.</param>
/// <param name="Offsets">From <paramref name="Means"/> to the means of the other components, in a mixture.</param>
/// <param name="Logits">Of the components' weights, in a mixture.</param>
internal readonly record struct Prediction(Tensor Means, Tensor Scales, Tensor Offsets = default, Tensor Logits = default)
{
    /// <summary>The components of any mixture.</summary>
    public const int Mixture = 3;

    public int Components => Scales.Channels / Means.Channels;

    /// <inheritdoc cref="Tensor.Band"/>
    public Prediction Band(int top, int end) =>
        new(Means.Band(top, end), Scales.Band(top, end), Offsets.Band(top, end), Logits.Band(top, end));

    /// <summary>
    /// Where a mixture keeps its first component's scale and logit, and where that component's offset would be if it had one. Each
    /// later component's lie <paramref name="channels"/> further on.
    /// </summary>
    /// <param name="index">Of the value's mean.</param>
    /// <param name="channels">Of the means.</param>
    public static (int Scale, int Offset) Locate(int index, int channels)
    {
        int earlier = index / channels * channels;
        return (index + (Mixture - 1) * earlier, index + (Mixture - 2) * earlier - channels);
    }
}
