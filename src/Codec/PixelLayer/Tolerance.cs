namespace Mlic.Native.PixelLayer;

/// <summary>How far a layer's colour samples may be off.</summary>
/// <param name="Share">Of the rows of blocks that may use the coarse tolerance.</param>
/// <param name="SparesFlat">Whether flat areas keep the fine one. An error there would be repeated over the whole area.</param>
internal readonly record struct Tolerance(int Fine, int Coarse, double Share = 1, bool SparesFlat = false)
{
    /// <summary>The blocks that may use the coarse tolerance, in raster order. Null is all.</summary>
    public bool[]? Blocks { get; init; }

    /// <summary>Lies between two whole tolerances, by using each for a share of the picture.</summary>
    public static Tolerance Of(double levels, bool sparesFlat)
    {
        int coarse = (int)Math.Ceiling(levels),
            fine = sparesFlat ? 0 : (int)levels;
        return new(fine, coarse, fine == coarse ? 1 : (levels - fine) / (coarse - fine), sparesFlat);
    }
}
