using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Imaging;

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

    /// <summary>Whether every pixel of an 8-bit picture with alpha has this much of it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool HasUniformAlpha(MlicPicture picture, byte alpha)
    {
        for (int step = picture.Layout.Format.Samples(), i = step - 1; i < picture.Pixels.Length; i += step)
        {
            if (picture.Pixels[i] != alpha)
                return false;
        }
        return true;
    }

    public static void CopyRow(MlicPicture picture, int y, Span<byte> row, bool bigEndian)
    {
        ReadOnlySpan<byte> source = picture.Pixels.AsSpan(y * picture.Layout.Stride, row.Length);
        if (bigEndian && picture.Layout.Format.IsDeep())
            BinaryPrimitives.ReverseEndianness(MemoryMarshal.Cast<byte, ushort>(source), MemoryMarshal.Cast<byte, ushort>(row));
        else
            source.CopyTo(row);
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
                int value = source < 0 ? from.Peak() : Samples.Read(picture.Pixels, n * inputs + source, fromDeep);
                Samples.Write(pixels, n * outputs + c, toDeep, Samples.Convert(value, fromDeep, toDeep));
            }
        }
        return new MlicPicture(pixels, layout, picture.Metadata);
    }

    /// <summary>8-bit RGB in which <paramref name="peak"/> is white, for samples that fill only part of their depth.</summary>
    public static MlicPicture ToVisibleRgb8(MlicPicture picture, int peak)
    {
        MlicPicture rgb = Convert(picture, gray: false, alpha: false);
        var pixels = new byte[3 * rgb.Layout.PixelCount];
        for (int i = 0; i < pixels.Length; i++)
            pixels[i] = (byte)((Samples.Read(rgb.Pixels, i, rgb.Layout.Format.IsDeep()) * byte.MaxValue + peak / 2) / peak);
        return new(pixels, new(rgb.Layout.Width, rgb.Layout.Height), picture.Metadata);
    }

    public static MlicPicture ToRgb8(MlicPicture picture) => Convert(picture, gray: false, alpha: false, deep: false);
}
