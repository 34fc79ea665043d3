using MathNet.Numerics.Interpolation;

namespace Mlic.Native.Evaluation;

/// <summary>A codec's result at one setting, as means over some pictures.</summary>
internal sealed record RatePoint(double BitsPerPixel, double Psnr)
{
    public double? Quality { get; init; }

    public double? MsSsim { get; init; }

    public double? Ssimulacra2 { get; init; }

    public double? EncodeSeconds { get; init; }

    public double? DecodeSeconds { get; init; }
}

/// <summary>
/// How much larger one codec's files are than another's, as a share, and the range of a measure that this is a mean over.
/// </summary>
internal readonly record struct BdRate(double Change, double Low, double High);

/// <param name="IsPublished">Whether the points come from elsewhere rather than from this tool.</param>
internal sealed record RateCurve(string Name, IReadOnlyList<RatePoint> Points, bool IsPublished = false)
{
    /// <summary>
    /// The Bjøntegaard rate difference: how much larger this codec's files are at equal PSNR, on average over the part of a range
    /// that both curves cover. Log-rate is interpolated by monotone cubics. Null if they share less than a decibel.
    /// </summary>
    public BdRate? Against(RateCurve anchor, double low = 0, double high = double.MaxValue) =>
        Against(anchor, point => point.Psnr, low, high);

    /// <summary>The same at equal MS-SSIM in decibels, <c>-10 log10(1 - MS-SSIM)</c>.</summary>
    public BdRate? InMsSsimAgainst(RateCurve anchor) =>
        Against(anchor, point => point.MsSsim < 1 ? -10 * Math.Log10(1 - point.MsSsim.Value) : null, 0, double.MaxValue);

    /// <summary>The same at equal SSIMULACRA2, from a poor picture's score to that of one that is about visually lossless.</summary>
    public BdRate? InSsimulacra2Against(RateCurve anchor) => Against(anchor, point => point.Ssimulacra2, 30, 90);

    private static IInterpolation LogRate(double[] decibels, double[] logs) =>
        decibels.Length > 2 ? CubicSpline.InterpolatePchipSorted(decibels, logs) : LinearSpline.InterpolateSorted(decibels, logs);

    private BdRate? Against(RateCurve anchor, Func<RatePoint, double?> measure, double low, double high)
    {
        ((double[] ours, double[] ourLogs), (double[] theirs, double[] theirLogs)) = (Rising(measure), anchor.Rising(measure));
        if (Math.Min(ours.Length, theirs.Length) < 2)
            return null;
        (low, high) = (Math.Max(low, Math.Max(ours[0], theirs[0])), Math.Min(high, Math.Min(ours[^1], theirs[^1])));
        if (high - low < 1)
            return null;
        double gap = LogRate(ours, ourLogs).Integrate(low, high) - LogRate(theirs, theirLogs).Integrate(low, high);
        return new(Math.Exp(gap / (high - low)) - 1, low, high);
    }

    /// <summary>The points that no smaller file beats.</summary>
    private (double[] Decibels, double[] LogRates) Rising(Func<RatePoint, double?> measure)
    {
        (List<double> decibels, List<double> logs) = ([], []);
        foreach (RatePoint point in Points.OrderBy(point => point.BitsPerPixel))
        {
            if (measure(point) is { } value && value > decibels.LastOrDefault(double.MinValue))
            {
                decibels.Add(value);
                logs.Add(Math.Log(point.BitsPerPixel));
            }
        }
        return ([.. decibels], [.. logs]);
    }
}
