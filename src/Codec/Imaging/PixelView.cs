using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging;

/// <summary>A picture that someone else owns.</summary>
internal readonly ref struct PixelView(ReadOnlySpan<byte> pixels, PixelLayout layout)
{
    public ReadOnlySpan<byte> Pixels { get; } = pixels;

    public PixelLayout Layout { get; } = layout;

    /// <summary>The value of a colour sample that counts as white.</summary>
    public int Peak { get; init; } = layout.Format.Peak();

    public ReadOnlySpan<byte> Row(int y) => Pixels.Slice(y * Layout.Stride, Layout.RowBytes);

    /// <summary>Part of a row as RGB from 0 to 1. Past the picture its edge repeats.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ReadRgb(int y, int left, Span<float> rgb)
    {
        ReadOnlySpan<byte> row = Row(Math.Min(y, Layout.Height - 1));
        (int red, int green, int blue) = Samples.ColourOffsets(Layout.Format);
        (int samples, bool deep, float scale) = (Layout.Format.Samples(), Layout.Format.IsDeep(), 1f / Peak);
        for (int x = left, i = 0; i < rgb.Length; x++, i += 3)
        {
            int pixel = Math.Min(x, Layout.Width - 1) * samples;
            rgb[i] = Samples.Read(row, pixel + red, deep) * scale;
            rgb[i + 1] = Samples.Read(row, pixel + green, deep) * scale;
            rgb[i + 2] = Samples.Read(row, pixel + blue, deep) * scale;
        }
    }
}
