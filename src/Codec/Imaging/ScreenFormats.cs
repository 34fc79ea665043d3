using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging;

/// <summary>
/// The pixel formats of window systems, with a spare byte or with premultiplied colours. They are converted at the codec's door, so that
/// nothing inside need know them.
/// </summary>
internal static class ScreenFormats
{
    /// <summary>The same bytes as the decoder fills them, before <see cref="Finish"/>.</summary>
    public static PixelLayout Straight(PixelLayout layout) =>
        new(
            layout.Width,
            layout.Height,
            layout.Format switch
            {
                PixelFormat.Rgba8Premultiplied => PixelFormat.Rgba8,
                PixelFormat.Bgra8Premultiplied or PixelFormat.Bgrx8 => PixelFormat.Bgra8,
                _ => layout.Format,
            },
            layout.Stride
        );

    public static bool NeedsConversion(PixelLayout layout) => Straight(layout) != layout;

    /// <summary>Turns straight pixels into a format's own, where they lie.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Finish(Raster straight, PixelFormat format)
    {
        for (int y = 0; y < straight.Layout.Height; y++)
        {
            Span<byte> row = straight.Row(y);
            for (int alpha = 3; alpha < row.Length; alpha += 4)
            {
                if (format == PixelFormat.Bgrx8)
                    row[alpha] = byte.MaxValue;
                for (int i = alpha - 3; i < alpha && row[alpha] < byte.MaxValue; i++)
                    row[i] = (byte)((row[i] * row[alpha] + byte.MaxValue / 2) / byte.MaxValue);
            }
        }
    }

    /// <summary>A copy that the encoder can take. <see cref="Finish"/> gives every sample back, unless it was above its alpha.</summary>
    /// <param name="isExact">Whether such a sample is refused, and not clamped.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static PixelView Unpack(PixelView picture, bool isExact)
    {
        bool isOpaque = picture.Layout.Format == PixelFormat.Bgrx8;
        PixelFormat format = isOpaque ? PixelFormat.Bgr8 : Straight(picture.Layout).Format;
        var layout = new PixelLayout(picture.Layout.Width, picture.Layout.Height, format);
        byte[] copy = Limits.Allocate(layout);
        for (int y = 0, at = 0; y < layout.Height; y++)
        {
            for (ReadOnlySpan<byte> row = picture.Row(y); !row.IsEmpty; row = row[4..])
            {
                int alpha = isOpaque ? byte.MaxValue : row[3];
                foreach (int sample in row[..3])
                {
                    if (sample > alpha && isExact)
                        throw new ArgumentException($"Row {y} is not premultiplied: it has a colour above its alpha.", nameof(picture));
                    copy[at++] = (byte)(
                        alpha is 0 or byte.MaxValue
                            ? Math.Min(sample, alpha)
                            : (Math.Min(sample, alpha) * byte.MaxValue + alpha / 2) / alpha
                    );
                }
                if (!isOpaque)
                    copy[at++] = (byte)alpha;
            }
        }
        return new PixelView(copy, layout);
    }
}
