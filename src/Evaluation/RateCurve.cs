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

/// <param name="IsPublished">Whether the points come from elsewhere rather than from this tool.</param>
internal sealed record RateCurve(string Name, IReadOnlyList<RatePoint> Points, bool IsPublished = false)
{
    /// <summary>
    /// The Bjøntegaard rate difference: how much larger this codec's files are at equal PSNR, on average over the part of a range
    /// that both curves cover. Log-rate is interpolated by monotone cubics. Null if they share less than a decibel.
    /// </summary>
    public (double Change, double Low, double High)? Against(RateCurve anchor, double low, double high)
    {
        RatePoint[] ours = Rising(),
            theirs = anchor.Rising();
        if (Math.Min(ours.Length, theirs.Length) < 2)
            return null;
        (low, high) = (Math.Max(low, Math.Max(ours[0].Psnr, theirs[0].Psnr)), Math.Min(high, Math.Min(ours[^1].Psnr, theirs[^1].Psnr)));
        return high - low < 1
            ? null
            : (Math.Exp((LogRate(ours).Integrate(low, high) - LogRate(theirs).Integrate(low, high)) / (high - low)) - 1, low, high);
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
