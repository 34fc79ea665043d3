using Mlic.Native.Imaging.Ssimulacra;

namespace Mlic.Native.Imaging;

/// <summary>
/// The distortion that is kept small for the eye: a sum of errors much like SSIMULACRA2's, mixed with the squared error. Alone that sum
/// would neglect the finest detail and colour.
/// </summary>
internal static class VisualError
{
    /// <summary>As a model's provenance spells it.</summary>
    public const string Name = "visual";

    /// <summary>The weights of the MSE in 8-bit levels, and of <see cref="Sum"/>. With them a step keeps about its rate.</summary>
    public const double OfSquares = 0.09,
        OfSum = 3.4;

    private const int Luma = 1;

    /// <summary>SSIMULACRA2 has 17.4 here, which pays a model for detail in the wrong place.</summary>
    private static readonly NormWeights FinestSmoothing = new(0, 5.4);

    /// <summary>SSIMULACRA2 hardly sees luma at half the resolution, and least of all in texture.</summary>
    private static readonly Term FineLuma = new(Luma, Scale: 1, new() { Structure = new(250, 0) }, Stabiliser: 0.03f);

    public static ErrorSum Sum { get; } = new([.. Ssimulacra2.Sum.Terms.Select(Adjusted), FineLuma]);

    private static Term Adjusted(Term term) =>
        term is { Channel: Luma, Scale: 0 } ? term with { Weights = term.Weights with { Smoothing = FinestSmoothing } } : term;
}
