using Mlic.Native.Pictures;
using SkiaSharp;

namespace Mlic.Native.Evaluation.Figures;

/// <summary>Titled panels of one size, two to a row, drawn into one picture.</summary>
internal sealed class Sheet : IDisposable
{
    private const int Margin = 20,
        TitleHeight = 28,
        LegendHeight = 40,
        LongestSide = 640,
        ShortestWidth = 420;

    /// <summary>From dark to light, evenly in lightness, so that it also reads in grey.</summary>
    private static readonly SKColor[] Ramp = [new(0, 0, 4), new(87, 16, 110), new(188, 55, 84), new(249, 142, 9), new(252, 255, 164)];

    private readonly SKBitmap bitmap;
    private readonly SKCanvas canvas;
    private readonly SKFont font = new(SKTypeface.FromStream(typeof(Sheet).Assembly.GetManifestResourceStream("font.ttf")), 15)
    {
        Subpixel = true,
    };
    private readonly SKPaint paint = new() { IsAntialias = true };
    private readonly SKSizeI cell,
        panel;
    private readonly float zoom;
    private int drawn;

    public Sheet(PixelLayout picture, int panels)
    {
        zoom = (float)LongestSide / Math.Max(picture.Width, picture.Height);
        panel = new SKSizeI(Math.Max(1, (int)(zoom * picture.Width)), Math.Max(1, (int)(zoom * picture.Height)));
        cell = new SKSizeI(Math.Max(panel.Width, ShortestWidth) + Margin, Math.Max(panel.Height, 160) + TitleHeight + LegendHeight);
        bitmap = new SKBitmap(
            Margin + Math.Min(panels, 2) * cell.Width,
            Margin / 2 + (panels + 1) / 2 * cell.Height,
            SKColorType.Rgba8888,
            SKAlphaType.Opaque
        );
        canvas = new SKCanvas(bitmap);
        canvas.Clear(SKColors.White);
    }

    public static SKImage ImageOf(MlicPicture picture) =>
        SKImage.FromPixelCopy(
            new SKImageInfo(picture.Layout.Width, picture.Layout.Height, SKColorType.Rgba8888, SKAlphaType.Opaque),
            Channels.Convert(Channels.ToRgb8(picture), alpha: true).Pixels
        );

    /// <param name="mark">A pixel to circle.</param>
    public void AddPicture(string title, MlicPicture picture, SKPoint? mark = null)
    {
        SKRect area = Next(title);
        using SKImage image = ImageOf(picture);
        canvas.DrawImage(image, area, new SKSamplingOptions(SKFilterMode.Linear, SKMipmapMode.Linear));
        Mark(area, mark);
    }

    /// <summary>
    /// Draws a map in colour, with its scale. The scale ends just short of the largest values, so that they do not darken the rest.
    /// </summary>
    /// <param name="side">The pixels that one value stands for.</param>
    public void AddMap(string title, string unit, float[] values, int width, int side, SKPoint? mark = null)
    {
        SKRect area = Next(title);
        float top = Math.Max(values.Order().ElementAt((int)(0.995 * (values.Length - 1))), 1e-6f);
        using var map = new SKBitmap(width, values.Length / width) { Pixels = Array.ConvertAll(values, value => Colour(value / top)) };
        using SKImage image = SKImage.FromBitmap(map);
        canvas.Save();
        canvas.ClipRect(area);
        SKSamplingOptions sampling = side * zoom >= 1 ? new(SKFilterMode.Nearest) : new(SKFilterMode.Linear, SKMipmapMode.Linear);
        canvas.DrawImage(image, SKRect.Create(area.Left, area.Top, map.Width * side * zoom, map.Height * side * zoom), sampling);
        canvas.Restore();
        Mark(area, mark);

        const int Length = 160;
        for (int x = 0; x < Length; x++)
            Fill(SKRect.Create(area.Left + 14 + x, area.Bottom + 8, 1, 12), Colour((float)x / Length));
        Text("0", area.Left, area.Bottom + 20);
        Text($"{top:G3} {unit}", area.Left + Length + 20, area.Bottom + 20);
    }

    public void AddBars(string title, IReadOnlyList<(string Label, double Value)> bars)
    {
        SKRect area = Next(title);
        float width = (float)(cell.Width - Margin) / bars.Count,
            bottom = area.Top + cell.Height - TitleHeight - LegendHeight;
        foreach ((int n, (string label, double value)) in bars.Index())
        {
            float height = (float)(value / bars.Max(bar => bar.Value) * (bottom - area.Top - 24)),
                middle = area.Left + (n + 0.5f) * width;
            Fill(SKRect.Create(middle - 0.4f * width, bottom - height, 0.8f * width, height), Ramp[2]);
            Text($"{value:F0}", middle, bottom - height - 5, SKTextAlign.Center);
            Text(label, middle, bottom + 20, SKTextAlign.Center);
        }
    }

    public MlicPicture ToPicture() =>
        Channels.ToRgb8(new MlicPicture(bitmap.Bytes, new PixelLayout(bitmap.Width, bitmap.Height, PixelFormat.Rgba8), new()));

    public void Dispose()
    {
        foreach (IDisposable part in (IDisposable[])[canvas, bitmap, font, paint])
            part.Dispose();
    }

    private static SKColor Colour(float share)
    {
        float at = Math.Clamp(share, 0, 1) * (Ramp.Length - 1);
        int low = Math.Min((int)at, Ramp.Length - 2);
        byte Mix(byte a, byte b) => (byte)float.Lerp(a, b, at - low);
        return new SKColor(
            Mix(Ramp[low].Red, Ramp[low + 1].Red),
            Mix(Ramp[low].Green, Ramp[low + 1].Green),
            Mix(Ramp[low].Blue, Ramp[low + 1].Blue)
        );
    }

    private SKRect Next(string title)
    {
        var area = SKRect.Create(
            Margin + drawn % 2 * cell.Width,
            Margin / 2 + drawn++ / 2 * cell.Height + TitleHeight,
            panel.Width,
            panel.Height
        );
        Text(title, area.Left, area.Top - 8);
        return area;
    }

    private void Mark(SKRect area, SKPoint? pixel)
    {
        if (pixel is not { } at)
            return;
        foreach ((SKColor colour, int width) in new[] { (SKColors.Black, 5), (SKColors.Cyan, 2) })
        {
            (paint.Color, paint.Style, paint.StrokeWidth) = (colour, SKPaintStyle.Stroke, width);
            canvas.DrawCircle(area.Left + at.X * zoom, area.Top + at.Y * zoom, 12, paint);
        }
    }

    private void Fill(SKRect area, SKColor colour)
    {
        (paint.Color, paint.Style) = (colour, SKPaintStyle.Fill);
        canvas.DrawRect(area, paint);
    }

    private void Text(string text, float x, float y, SKTextAlign align = SKTextAlign.Left)
    {
        (paint.Color, paint.Style) = (new SKColor(30, 30, 30), SKPaintStyle.Fill);
        canvas.DrawText(text, x, y, align, font, paint);
    }
}
