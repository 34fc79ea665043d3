namespace Mlic.Native.Pictures.Metadata;

/// <summary>Between the units in which formats state a resolution.</summary>
internal static class Resolutions
{
    private const double MetresInAnInch = 0.0254;

    /// <summary>Null if the numbers are impossible, or say only that pixels are square.</summary>
    public static MlicResolution? Stated(double x, double y, MlicResolutionUnit unit) =>
        new MlicResolution(x, y, unit) is { IsValid: true } valid && (unit != MlicResolutionUnit.None || x != y) ? valid : null;

    /// <summary>PNG and BMP round to whole pixels in a metre, so their 11811 is taken for the 300 in an inch that it came from.</summary>
    public static MlicResolution? FromMetres(int x, int y)
    {
        var inches = new MlicResolution(Math.Round(x * MetresInAnInch), Math.Round(y * MetresInAnInch));
        return inches.IsValid && inches.InMetres() == (x, y) ? inches : Stated(x / 100.0, y / 100.0, MlicResolutionUnit.Centimetre);
    }

    /// <summary>With no unit, the two numbers as they are.</summary>
    public static (int X, int Y) InMetres(this MlicResolution resolution)
    {
        double factor = resolution.Unit switch
        {
            MlicResolutionUnit.Inch => 1 / MetresInAnInch,
            MlicResolutionUnit.Centimetre => 100,
            _ => 1,
        };
        return (Whole(factor * resolution.X), Whole(factor * resolution.Y));
    }

    /// <summary>In whichever unit loses less to rounding, for a format that takes whole numbers.</summary>
    public static (int X, int Y, MlicResolutionUnit Unit) InWholeNumbers(this MlicResolution resolution)
    {
        (double x, double y, MlicResolutionUnit unit) = resolution;
        return unit == MlicResolutionUnit.Centimetre && !(double.IsInteger(x) && double.IsInteger(y))
            ? (Whole(100 * MetresInAnInch * x), Whole(100 * MetresInAnInch * y), MlicResolutionUnit.Inch)
            : (Whole(x), Whole(y), unit);
    }

    public static bool IsNear(this MlicResolution resolution, MlicResolution? other) => resolution.InMetres() == other?.InMetres();

    private static int Whole(double value) => (int)Math.Clamp(Math.Round(value), 1, int.MaxValue);
}
