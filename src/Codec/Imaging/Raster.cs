using System.Drawing;

namespace Mlic.Native.Imaging;

/// <summary>A picture that any thread may reach.</summary>
/// <param name="Peak">The largest value of a colour sample, which is less than its format's if the picture has a narrower range.</param>
internal sealed record Raster(Memory<byte> Pixels, PixelLayout Layout, int Peak)
{
    public PixelView View => new(Pixels.Span, Layout) { Peak = Peak };

    public Rectangle Bounds => new(0, 0, Layout.Width, Layout.Height);

    /// <summary>An uninitialised picture of a part's size.</summary>
    public Raster Blank(Size size, PixelFormat format)
    {
        var layout = new PixelLayout(size.Width, size.Height, format);
        return new(Limits.Allocate(layout), layout, Peak);
    }

    public Raster Copy()
    {
        Raster copy = Blank(Bounds.Size, Layout.Format);
        for (int y = 0; y < Layout.Height; y++)
            Row(y).CopyTo(copy.Row(y));
        return copy;
    }

    public Span<byte> Row(int y) => Pixels.Span.Slice(y * Layout.Stride, Layout.RowBytes);

    public Raster Part(Rectangle part) =>
        new(
            Pixels[(part.Top * Layout.Stride + part.Left * Layout.Format.PixelBytes())..],
            new PixelLayout(part.Width, part.Height, Layout.Format, Layout.Stride),
            Peak
        );
}
