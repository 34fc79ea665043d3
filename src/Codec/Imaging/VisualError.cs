namespace Mlic.Native.Imaging;

/// <summary>
/// The distortion that is kept small for the eye: SSIMULACRA2's sum of errors, mixed with the squared error. Alone that sum would
/// neglect the finest detail and colour.
/// </summary>
internal static class VisualError
{
    /// <summary>As a model's provenance spells it.</summary>
    public const string Name = "visual";

    /// <summary>The weight of the mean squared error, in 8-bit levels.</summary>
    public const double OfSquares = 0.15;

    /// <summary>The weight of that sum. A unit of it counts as 4.5 squared levels, so that a step keeps about its rate.</summary>
    public const double OfSum = (1 - OfSquares) * 4.5;
}
