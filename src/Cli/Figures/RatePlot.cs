using Mlic.Native.Training.Metrics;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Mlic.Native.Cli.Figures;

/// <summary>Rate-distortion curves as SVG. The first is ours, and decides the axes; published ones are dashed.</summary>
internal static class RatePlot
{
    private static readonly string[] Colours =
    [
        "#d62728",
        "#7f7f7f",
        "#1f77b4",
        "#2ca02c",
        "#ff7f0e",
        "#9467bd",
        "#111111",
        "#17becf",
        "#8c564b",
        "#e377c2",
        "#bcbd22",
    ];

    public static void Write(Stream output, string title, IReadOnlyList<RateCurve> curves)
    {
        IReadOnlyList<RatePoint> ours = curves[0].Points;
        var plot = new PlotModel
        {
            Title = title,
            TitleFontSize = 15,
            DefaultFontSize = 13,
            Background = OxyColors.White,
            DefaultFont = "sans-serif",
        };
        plot.Axes.Add(Axis(AxisPosition.Bottom, "bits per pixel", 0, 1.03 * ours.Max(point => point.BitsPerPixel)));
        plot.Axes.Add(
            Axis(
                AxisPosition.Left,
                "PSNR in RGB, dB",
                Math.Floor(ours.Min(point => point.Psnr) - 0.5),
                Math.Ceiling(ours.Max(point => point.Psnr) + 0.5)
            )
        );
        plot.Legends.Add(
            new Legend
            {
                LegendPosition = LegendPosition.BottomRight,
                LegendBackground = OxyColors.White,
                LegendSymbolLength = 30,
            }
        );
        foreach ((int index, RateCurve curve) in curves.Index())
        {
            var colour = OxyColor.Parse(Colours[index % Colours.Length]);
            plot.Series.Add(
                new LineSeries
                {
                    Title = $"{curve.Name} ({(curve.IsPublished ? "published" : "measured")})",
                    ItemsSource = curve
                        .Points.OrderBy(point => point.BitsPerPixel)
                        .Select(point => new DataPoint(point.BitsPerPixel, point.Psnr))
                        .ToList(),
                    Color = colour,
                    MarkerFill = colour,
                    MarkerType = index == 0 ? MarkerType.Circle : MarkerType.None,
                    StrokeThickness = index == 0 ? 2.5 : 1.5,
                    LineStyle = curve.IsPublished ? LineStyle.Dash : LineStyle.Solid,
                }
            );
        }
        SvgExporter.Export(plot, output, 800, 520, isDocument: true);
    }

    private static LinearAxis Axis(AxisPosition position, string title, double least, double most) =>
        new()
        {
            Position = position,
            Title = title,
            Minimum = least,
            Maximum = most,
            MajorGridlineStyle = LineStyle.Solid,
            MajorGridlineColor = OxyColor.Parse("#e6e6e6"),
        };
}
