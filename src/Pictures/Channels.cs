using System.Runtime.CompilerServices;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Pictures;

/// <summary>Adds and drops a picture's channels. Pictures here have unpadded rows and are never BGRA.</summary>
internal static class Channels
{
    /// <summary>Whether a colour picture has only grey pixels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool IsNeutral(MlicPicture picture)
    {
        PixelFormat format = picture.Layout.Format;
        (byte[] pixels, int size, int step) = (picture.Pixels, format.SampleBytes(), format.PixelBytes());
        for (int i = 0; !format.IsGray() && i < pixels.Length; i += step)
        {
            for (int n = i; n < i + 2 * size; n++)
            {
                if (pixels[n] != pixels[n + size])
                    return false;
            }
        }
        return !format.IsGray();
    }

    /// <summary>Changes what is given and keeps the rest. Grey is taken from red, and new alpha is opaque.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static MlicPicture Convert(MlicPicture picture, bool? gray = null, bool? alpha = null, bool? deep = null)
    {
        PixelFormat from = picture.Layout.Format,
            to = PixelFormats.Of(gray ?? from.IsGray(), alpha ?? from.HasAlpha(), deep ?? from.IsDeep());
        if (from == to)
            return picture;
        var layout = new PixelLayout(picture.Layout.Width, picture.Layout.Height, to);
        byte[] pixels = Limits.Allocate(layout);
        (int inputs, int outputs, bool fromDeep, bool toDeep) = (from.Samples(), to.Samples(), from.IsDeep(), to.IsDeep());
        for (int c = 0; c < outputs; c++)
        {
            int source =
                to.HasAlpha() && c == outputs - 1 ? (from.HasAlpha() ? inputs - 1 : -1)
                : from.IsGray() ? 0
                : c;
            for (int n = 0; n < layout.PixelCount; n++)
            {
                int value =
                    source < 0 ? ushort.MaxValue : Samples.Read(picture.Pixels, n * inputs + source, fromDeep) * (fromDeep ? 1 : 257);
                Samples.Write(pixels, n * outputs + c, toDeep, toDeep ? value : (value + 128) / 257);
            }
        }
        return new MlicPicture(pixels, layout, picture.Metadata);
    }

    public static MlicPicture ToRgb8(MlicPicture picture) => Convert(picture, gray: false, alpha: false, deep: false);
}
