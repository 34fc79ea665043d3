using System.Drawing;
using Mlic.Native.Pictures;

namespace Mlic.Native.Evaluation.Figures;

/// <summary>Titled panels of one size, two to a row, drawn into one picture.</summary>
internal sealed class Sheet
{
    private const int Margin = 20,
        TitleHeight = 28,
        LegendHeight = 40,
        LongestSide = 640,
        ShortestWidth = 420;

    /// <summary>From dark to light, evenly in lightness, so that it also reads in grey.</summary>
    private static readonly Color[] Ramp = Array.ConvertAll([0x000004, 0x57106E, 0xBC3754, 0xF98E09, 0xFCFFA4], Color.FromArgb);

    private readonly Canvas canvas;
    private readonly Size cell,
        panel;
    private readonly double zoom;
    private int drawn;

    public Sheet(PixelLayout picture, int panels)
    {
        zoom = (double)LongestSide / Math.Max(picture.Width, picture.Height);
        panel = new Size(Math.Max(1, (int)(zoom * picture.Width)), Math.Max(1, (int)(zoom * picture.Height)));
        cell = new Size(Math.Max(panel.Width, ShortestWidth) + Margin, Math.Max(panel.Height, 160) + TitleHeight + LegendHeight);
        canvas = new Canvas(Margin + Math.Min(panels, 2) * cell.Width, Margin / 2 + (panels + 1) / 2 * cell.Height);
    }

    public MlicPicture Picture => canvas.Picture;

    /// <param name="mark">A pixel to circle.</param>
    public void AddPicture(string title, MlicPicture picture, Point? mark = null) => Add(title, Channels.ToRgb8(picture), side: 1, mark);

    /// <summary>
    /// Draws a map in colour, with its scale. The scale ends just short of the largest values, so that they do not darken the rest.
    /// </summary>
    /// <param name="side">The pixels that one value stands for.</param>
    public void AddMap(string title, string unit, float[] values, int width, int side, Point? mark = null)
    {
        float top = Math.Max(values.Order().ElementAt((int)(0.995 * (values.Length - 1))), 1e-6f);
        var colours = new byte[3 * values.Length];
        for (int i = 0; i < values.Length; i++)
        {
            Color colour = Colour(values[i] / top);
            (colours[3 * i], colours[3 * i + 1], colours[3 * i + 2]) = (colour.R, colour.G, colour.B);
        }
        Rectangle area = Add(title, new(colours, new(width, values.Length / width), new()), side, mark);

        const int Length = 160;
        for (int x = 0; x < Length; x++)
            canvas.Fill(new(area.Left + 14 + x, area.Bottom + 8, 1, 12), Colour((float)x / Length));
        canvas.Write("0", new(area.Left, area.Bottom + 20));
        canvas.Write($"{top:G3} {unit}", new(area.Left + Length + 20, area.Bottom + 20));
    }

    public void AddBars(string title, IReadOnlyList<(string Label, double Value)> bars)
    {
        Rectangle area = Next(title);
        (int width, int bottom) = ((cell.Width - Margin) / bars.Count, area.Top + cell.Height - TitleHeight - LegendHeight);
        foreach ((int n, (string label, double value)) in bars.Index())
        {
            (int height, int middle) = (
                (int)(value / bars.Max(bar => bar.Value) * (bottom - area.Top - 24)),
                area.Left + n * width + width / 2
            );
            canvas.Fill(new(middle - 2 * width / 5, bottom - height, 4 * width / 5, height), Ramp[2]);
            canvas.Write($"{value:F0}", new(middle, bottom - height - 5), isCentred: true);
            canvas.Write(label, new(middle, bottom + 20), isCentred: true);
        }
    }

    private static Color Colour(float share)
    {
        float at = Math.Clamp(share, 0, 1) * (Ramp.Length - 1);
        int low = Math.Min((int)at, Ramp.Length - 2);
        byte Mix(byte a, byte b) => (byte)float.Lerp(a, b, at - low);
        return Color.FromArgb(Mix(Ramp[low].R, Ramp[low + 1].R), Mix(Ramp[low].G, Ramp[low + 1].G), Mix(Ramp[low].B, Ramp[low + 1].B));
    }

    /// <summary>A map that is enlarged keeps the edges of its cells.</summary>
    private Rectangle Add(string title, MlicPicture map, int side, Point? mark)
    {
        Rectangle area = Next(title);
        double scale = side * zoom;
        (int across, int down) = (
            Math.Min(map.Layout.Width, (int)(panel.Width / scale) + 1),
            Math.Min(map.Layout.Height, (int)(panel.Height / scale) + 1)
        );
        canvas.Draw(Vips.Resize(map, across, down, scale), area);
        if (mark is { } pixel)
        {
            var centre = new Point(area.Left + (int)(pixel.X * zoom), area.Top + (int)(pixel.Y * zoom));
            canvas.Ring(centre, radius: 12, width: 5, Color.Black);
            canvas.Ring(centre, radius: 12, width: 2, Color.Cyan);
        }
        return area;
    }

    private Rectangle Next(string title)
    {
        var area = new Rectangle(new Point(Margin + drawn % 2 * cell.Width, Margin / 2 + drawn++ / 2 * cell.Height + TitleHeight), panel);
        canvas.Write(title, new(area.Left, area.Top - 8));
        return area;
    }
}
