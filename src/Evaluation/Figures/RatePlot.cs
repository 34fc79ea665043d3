namespace Mlic.Native.Evaluation.Figures;

/// <summary>Rate-distortion curves as SVG. The first is ours, and decides the axes; published ones are dashed.</summary>
internal static class RatePlot
{
    public static void Write(Stream output, string title, IReadOnlyList<RateCurve> curves)
    {
        IReadOnlyList<RatePoint> ours = curves[0].Points;
        PlotAxis rate = new("bits per pixel", 0, 1.03 * ours.Max(point => point.BitsPerPixel)),
            psnr =
                new("PSNR in RGB, dB", Math.Floor(ours.Min(point => point.Psnr) - 0.5), Math.Ceiling(ours.Max(point => point.Psnr) + 0.5));
        new LinePlot(title, rate, psnr, [.. curves.Select(Line)]).Write(output);
    }

    private static PlotLine Line(RateCurve curve, int index) =>
        new(
            $"{curve.Name} ({(curve.IsPublished ? "published" : "measured")})",
            curve.Points.Select(point => (point.BitsPerPixel, point.Psnr)),
            IsMarked: index == 0,
            IsDashed: curve.IsPublished
        );
}
