using System.Runtime.CompilerServices;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// The values that a sample may take: its prediction, and every one that lies whole strides from it. Any value is within the tolerance
/// of one of them. Their places count from the lowest.
/// </summary>
internal readonly struct Grid
{
    private readonly int origin, tolerance, peak;

    /// <param name="mean">The prediction, in 16ths.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Grid(int mean, int tolerance, int peak)
    {
        int prediction = (mean + 8) >> 4;
        Fraction = mean - 16 * prediction;
        (this.tolerance, this.peak, Stride) = (tolerance, peak, 2 * tolerance + 1);
        Middle = tolerance == 0 ? prediction : (prediction + tolerance) / Stride;
        origin = prediction - Middle * Stride;
    }

    public int Stride { get; }

    /// <summary>What rounding took off the prediction, in 16ths.</summary>
    public int Fraction { get; }

    public int Count => Place(peak) + 1;

    /// <summary>The prediction's place.</summary>
    public int Middle { get; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Place(int value) => tolerance == 0 ? value : (value - origin + tolerance) / Stride;

    public int Value(int place) => Math.Min(Math.Max(origin + place * Stride, 0), peak);

    /// <summary>Between a place and the one below it, in 16ths.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Edge(int place) => 16 * (origin + place * Stride - tolerance) - 8;
}
