namespace Mlic.Native.PixelLayer;

/// <summary>How far a layer's colour samples may be off. Each pixel has the fine tolerance or the coarse one.</summary>
/// <param name="Share">Of the rows of blocks that may use the coarse tolerance.</param>
/// <param name="Calm">
/// If given, a pixel keeps the fine tolerance unless a neighbour differs from it by more than this. An error in a calm area is seen, and
/// may be repeated over all of it.
/// </param>
internal readonly record struct Tolerance(int Fine, int Coarse, double Share = 1, int? Calm = null)
{
    /// <summary>Lies between two whole tolerances, by using each for a share of the picture.</summary>
    public static Tolerance Between(double levels) =>
        new((int)levels, (int)Math.Ceiling(levels), double.IsInteger(levels) ? 1 : levels % 1);
}
