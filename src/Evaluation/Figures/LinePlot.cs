using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace Mlic.Native.Evaluation.Figures;

internal readonly record struct PlotAxis(string Title, double Least, double Most);

internal sealed record PlotLine(string Name, IEnumerable<(double X, double Y)> Points, bool IsMarked, bool IsDashed = false);

/// <summary>Lines over two linear axes, as SVG.</summary>
internal sealed record LinePlot(string Title, PlotAxis X, PlotAxis Y, IReadOnlyList<PlotLine> Lines)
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

    public LegendPosition LegendAt { get; init; } = LegendPosition.BottomRight;

    public void Write(Stream output)
    {
        var plot = new PlotModel
        {
            Title = Title,
            TitleFontSize = 15,
            DefaultFontSize = 13,
            Background = OxyColors.White,
            DefaultFont = "sans-serif",
            Axes = { Axis(AxisPosition.Bottom, X), Axis(AxisPosition.Left, Y) },
            Legends =
            {
                new Legend
                {
                    LegendPosition = LegendAt,
                    LegendBackground = OxyColors.White,
                    LegendSymbolLength = 30,
                },
            },
        };
        foreach ((int index, PlotLine line) in Lines.Index())
        {
            var colour = OxyColor.Parse(Colours[index % Colours.Length]);
            plot.Series.Add(
                new LineSeries
                {
                    Title = line.Name,
                    ItemsSource = line.Points.Order().Select(point => new DataPoint(point.X, point.Y)).ToList(),
                    Color = colour,
                    MarkerFill = colour,
                    MarkerType = line.IsMarked ? MarkerType.Circle : MarkerType.None,
                    StrokeThickness = line.IsMarked ? 2.5 : 1.5,
                    LineStyle = line.IsDashed ? LineStyle.Dash : LineStyle.Solid,
                }
            );
        }
        SvgExporter.Export(plot, output, 800, 520, isDocument: true, new Ruler(), useVerticalTextAlignmentWorkaround: true);
    }

    private static LinearAxis Axis(AxisPosition position, PlotAxis axis) =>
        new()
        {
            Position = position,
            Title = axis.Title,
            AxisTitleDistance = 12,
            Minimum = axis.Least,
            Maximum = axis.Most,
            MajorGridlineStyle = LineStyle.Solid,
            MajorGridlineColor = OxyColor.Parse("#e6e6e6"),
        };

    /// <summary>OxyPlot measures Helvetica, in points. An SVG's sizes are pixels, and its viewer's font may be a sixth wider.</summary>
    private sealed class Ruler() : PdfRenderContext(0, 0, OxyColors.White)
    {
        public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight)
        {
            OxySize size = base.MeasureText(text, fontFamily, fontSize * 96 / 72, fontWeight);
            return new(size.Width * 7 / 6, size.Height);
        }
    }
}
