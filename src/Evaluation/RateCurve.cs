using MathNet.Numerics.Interpolation;

namespace Mlic.Native.Evaluation;

/// <summary>A codec's result at one setting, as means over some pictures.</summary>
internal sealed record RatePoint(double BitsPerPixel, double Psnr)
{
    public double? Quality { get; init; }

    public double? MsSsim { get; init; }

    public double? EncodeSeconds { get; init; }

    public double? DecodeSeconds { get; init; }
}

/// <summary>How much larger one codec's files are than another's, as a share, and the range of decibels that this is a mean over.</summary>
internal readonly record struct BdRate(double Change, double Low, double High);

/// <param name="IsPublished">Whether the points come from elsewhere rather than from this tool.</param>
internal sealed record RateCurve(string Name, IReadOnlyList<RatePoint> Points, bool IsPublished = false)
{
    /// <summary>The same curve with MS-SSIM in decibels, <c>-10 log10(1 - MS-SSIM)</c>, in the place of PSNR.</summary>
    public RateCurve InMsSsim =>
        this with
        {
            Points = [.. Points.Where(p => p.MsSsim < 1).Select(p => p with { Psnr = -10 * Math.Log10(1 - p.MsSsim!.Value) })],
        };

    /// <summary>
    /// The Bjøntegaard rate difference: how much larger this codec's files are at equal PSNR, on average over the part of a range
    /// that both curves cover. Log-rate is interpolated by monotone cubics. Null if they share less than a decibel.
    /// </summary>
    public BdRate? Against(RateCurve anchor, double low = 0, double high = double.MaxValue)
    {
        RatePoint[] ours = Rising(),
            theirs = anchor.Rising();
        if (Math.Min(ours.Length, theirs.Length) < 2)
            return null;
        (low, high) = (Math.Max(low, Math.Max(ours[0].Psnr, theirs[0].Psnr)), Math.Min(high, Math.Min(ours[^1].Psnr, theirs[^1].Psnr)));
        return high - low < 1
            ? null
            : new(Math.Exp((LogRate(ours).Integrate(low, high) - LogRate(theirs).Integrate(low, high)) / (high - low)) - 1, low, high);
    }

    private static IInterpolation LogRate(RatePoint[] points)
    {
        double[] psnr = Array.ConvertAll(points, point => point.Psnr),
            logs = Array.ConvertAll(points, point => Math.Log(point.BitsPerPixel));
        return points.Length > 2 ? CubicSpline.InterpolatePchipSorted(psnr, logs) : LinearSpline.InterpolateSorted(psnr, logs);
    }

    /// <summary>The points that no smaller file beats.</summary>
    private RatePoint[] Rising()
    {
        double best = double.MinValue;
        return [.. Points.OrderBy(point => point.BitsPerPixel).Where(point => point.Psnr > best && (best = point.Psnr) > 0)];
    }
}
