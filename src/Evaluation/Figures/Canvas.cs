using System.Drawing;
using Mlic.Native.Pictures;

namespace Mlic.Native.Evaluation.Figures;

/// <summary>An RGB picture to draw on, which starts white. What falls outside it is left out.</summary>
internal sealed class Canvas
{
    /// <summary>The glyphs are Open Sans at 15 pixels, from the space to the tilde, white on black, in a row of cells.</summary>
    private const int CellWidth = 16, Baseline = 16, SpaceWidth = 4;

    private static readonly MlicPicture Glyphs = ReadGlyphs();
    private static readonly Color Ink = Color.FromArgb(30, 30, 30);

    public Canvas(int width, int height)
    {
        Picture = new(new byte[3 * width * height], new(width, height), new());
        Array.Fill(Picture.Pixels, byte.MaxValue);
    }

    public MlicPicture Picture { get; }

    public void Fill(Rectangle area, Color colour) => Paint(area, (_, _) => (colour, 1));

    /// <summary>Draws 8-bit RGB from the area's corner, and no further than the area.</summary>
    public void Draw(MlicPicture picture, Rectangle area) =>
        Paint(Rectangle.Intersect(area, new(area.Location, new(picture.Layout.Width, picture.Layout.Height))), (x, y) =>
        {
            int at = y * picture.Layout.Stride + 3 * x;
            return (Color.FromArgb(picture.Pixels[at], picture.Pixels[at + 1], picture.Pixels[at + 2]), 1);
        });

    public void Ring(Point centre, int radius, int width, Color colour)
    {
        int reach = radius + width;
        Paint(new(centre.X - reach, centre.Y - reach, 2 * reach + 1, 2 * reach + 1), (x, y) =>
            (colour, (width + 1) / 2f - Math.Abs(float.Hypot(x - reach, y - reach) - radius))
        );
    }

    /// <param name="at">The left end of the baseline, or its middle.</param>
    public void Write(string text, Point at, bool isCentred = false)
    {
        (int Left, int Width)[] glyphs = [.. text.Select(Locate)];
        int pen = at.X - (isCentred ? glyphs.Sum(glyph => glyph.Width + 1) / 2 : 0);
        foreach ((int left, int width) in glyphs)
        {
            Paint(new(pen, at.Y - Baseline, width, Glyphs.Layout.Height), (x, y) => (Ink, Coverage(left + x, y)));
            pen += width + 1;
        }
    }

    private static MlicPicture ReadGlyphs()
    {
        var file = new MemoryStream();
        typeof(Canvas).Assembly.GetManifestResourceStream("glyphs.png")!.CopyTo(file);
        return PictureReader.Read(file.ToArray(), new MlicCodecOptions());
    }

    private static float Coverage(int x, int y) => Glyphs.Pixels[y * Glyphs.Layout.Stride + x] / 255f;

    /// <summary>The columns that a glyph has ink in.</summary>
    private static (int Left, int Width) Locate(char letter)
    {
        int[] inked =
        [
            .. Enumerable
                .Range((letter is >= ' ' and <= '~' ? letter - ' ' : 0) * CellWidth, CellWidth)
                .Where(x => Enumerable.Range(0, Glyphs.Layout.Height).Any(y => Coverage(x, y) > 0.15)),
        ];
        return inked.Length == 0 ? (0, SpaceWidth) : (inked[0], inked[^1] - inked[0] + 1);
    }

    /// <param name="brush">From a place within the area: a colour, and how much of the pixel it covers.</param>
    private void Paint(Rectangle area, Func<int, int, (Color Colour, float Share)> brush)
    {
        var seen = Rectangle.Intersect(area, new(0, 0, Picture.Layout.Width, Picture.Layout.Height));
        for (int y = seen.Top; y < seen.Bottom; y++)
        {
            for (int x = seen.Left; x < seen.Right; x++)
            {
                (Color colour, float share) = brush(x - area.X, y - area.Y);
                Span<byte> pixel = Picture.Pixels.AsSpan(y * Picture.Layout.Stride + 3 * x, 3);
                for (int c = 0; c < 3; c++)
                    pixel[c] = (byte)(float.Lerp(pixel[c], (byte)(colour.ToArgb() >> 16 - 8 * c), Math.Clamp(share, 0, 1)) + 0.5f);
            }
        }
    }
}
