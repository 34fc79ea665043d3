using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Refining;

/// <summary>The settings of a <see cref="LatentRefiner"/>, which depend on how the model quantises. They were tuned on photos.</summary>
internal sealed record DescentSettings
{
    private static readonly DescentSettings ForRounding = new()
    {
        FirstRates = [0.45f, 0.3f, 0.225f, 0.18f],
        Rate = 0.9f,
        HyperReach = 0.05f,
        ErrorEmphasis = 1.3,
        SymbolPrice = PricedCoder.Price,
    };

    private static readonly DescentSettings ForTrellis = new()
    {
        FirstRates = [0.42f, 0.45f, 0.35f, 0.25f],
        Rate = 0.5f,
        HyperReach = 0.2f,
        ErrorEmphasis = 1.15,
        SymbolPrice = 30,
    };

    /// <summary>The rates of the very first steps. A low effort ends there, with no steps left to mend an overshoot.</summary>
    public required IReadOnlyList<float> FirstRates { get; init; }

    /// <summary>A later descent's first move, as a share of the one that would end at the lowest loss if the price were exact.</summary>
    public required float Rate { get; init; }

    /// <summary>The farthest move of the hyper-latent at a rate of one. One symbol of it moves thousands of means.</summary>
    public required float HyperReach { get; init; }

    /// <summary>Left alone, a descent drops more symbols than pay for themselves.</summary>
    public required double ErrorEmphasis { get; init; }

    /// <summary>See <see cref="Latents.BitsPerSquaredStep"/>.</summary>
    public required float SymbolPrice { get; init; }

    public static DescentSettings For(CodecModel model) => model.HasTrellis ? ForTrellis : ForRounding;
}
