using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder.Refining;

/// <summary>What one level of effort adds to those below it.</summary>
/// <param name="Descents">Steps on the whole latent.</param>
/// <param name="Stride">If not zero, the level ends with <see cref="LatentRefiner.Settle"/>, by this many passes at a time.</param>
internal readonly record struct EffortLevel(int Descents, int Stride = 0);

/// <summary>The settings of a <see cref="LatentRefiner"/>, which depend on how the model quantises.</summary>
internal sealed record Refinement
{
    private static readonly Refinement ForRounding = new()
    {
        Levels = [new(0), new(1), new(1), new(2), new(3), new(4), new(6), new(9), new(14), new(24)],
        FirstRates = [0.45f, 0.3f, 0.225f, 0.18f],
        Rate = 0.9f,
        HyperReach = 0.05f,
        ErrorEmphasis = 1.3,
        SymbolPrice = PricedCoder.Price,
    };

    private static readonly Refinement ForTrellis = new()
    {
        Levels = [new(0), new(1), new(1), new(2), new(1, 8), new(1, 4), new(1, 3), new(2, 2), new(4, 1), new(12, 1)],
        FirstRates = [0.42f, 0.45f, 0.35f, 0.25f],
        Rate = 0.5f,
        HyperReach = 0.2f,
        ErrorEmphasis = 1.15,
        SymbolPrice = 30,
    };

    /// <summary>By effort.</summary>
    public required IReadOnlyList<EffortLevel> Levels { get; init; }

    /// <summary>The rates of the very first steps. A low effort ends there, with no steps left to mend an overshoot.</summary>
    public required IReadOnlyList<float> FirstRates { get; init; }

    /// <summary>A later descent's first move, as a share of the one that would end at the lowest loss if the price were exact.</summary>
    public required float Rate { get; init; }

    /// <summary>The farthest move of the hyper-latent at a rate of one. One symbol of it moves thousands of means.</summary>
    public required float HyperReach { get; init; }

    /// <summary>Left alone, a descent drops more symbols than pay for themselves.</summary>
    public required double ErrorEmphasis { get; init; }

    /// <summary>See <see cref="LatentWriter.BitsPerSquaredStep"/>.</summary>
    public required float SymbolPrice { get; init; }

    public static Refinement For(CodecModel model) => model.HasTrellis ? ForTrellis : ForRounding;
}
