using Mlic.Native.Imaging;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Verification;

/// <summary>
/// A picture like a screenshot, the same on every machine: a flat page with lines of glyphs, a ramp, and a grainy corner.
/// </summary>
internal static class ProbeScreen
{
    /// <summary>Any alpha is 0 along the left edge, and rises from there.</summary>
    /// <param name="gain">Multiplies 8-bit colour samples.</param>
    public static MlicPicture Draw(PixelLayout layout, int gain = 1)
    {
        (byte[] corner, byte[] pixels) = (ProbePicture.Draw(layout.Width, layout.Height).Pixels, new byte[layout.ByteCount]);
        (PixelFormat format, int samples) = (layout.Format, layout.Format.Samples());
        for (int y = 0; y < layout.Height; y++)
        {
            for (int i = 0; i < layout.Width * samples; i++)
            {
                (int x, int channel) = Math.DivRem(i, samples);
                int value =
                    format.HasAlpha() && channel == samples - 1 ? Math.Clamp(40 * (x - 17) + y % 5, 0, 255) * (format.Peak() / 255)
                    : 2 * x >= layout.Width && 2 * y >= layout.Height ? gain * corner[3 * (y * layout.Width + x) + channel]
                    : y < 6 ? gain * (x / 3 + 30 * channel & 255)
                    : gain * (250 - Ink(x, y) * (60 - 20 * channel));
                Samples.Write(pixels.AsSpan(y * layout.Stride), i, format.IsDeep(), value);
            }
        }
        return new MlicPicture(pixels, layout, new());
    }

    /// <summary>From 0 to 3, in one of five glyphs of 5x6 pixels. Each third line is empty.</summary>
    private static int Ink(int x, int y)
    {
        ulong glyph = Hashing.Join(7, (Hashing.Join((ulong)(y / 8), (ulong)(x / 6)) >> 40) % 5);
        return x % 6 == 5 || y % 8 > 5 || y / 8 % 3 == 0 ? 0 : (int)(glyph >> (2 * (y % 8 * 5 + x % 6))) & 3;
    }
}
