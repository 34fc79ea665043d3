using System.Runtime.CompilerServices;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>Which of a picture's channels a layer holds. They are coded in the order alpha, green, red, blue.</summary>
/// <param name="Stored">The stream's own pixel format.</param>
internal readonly record struct Planes(PixelFormat Stored, bool HasAlpha, bool HasColour)
{
    public int Channels => (HasAlpha ? 1 : 0) + (!HasColour ? 0 : Stored.Colours());

    public int FirstColour => HasAlpha ? 1 : 0;

    /// <summary>Packs part of a row of a picture in the stored format, as a <see cref="Canvas"/> holds it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(Raster picture, int left, int y, Span<ulong> pixels)
    {
        PixelFormat format = picture.Layout.Format;
        (int red, int green, int blue) = Samples.ColourOffsets(format);
        (int samples, bool deep, bool isGray) = (format.Samples(), format.IsDeep(), Stored.IsGray());
        ReadOnlySpan<byte> row = picture.Row(y);
        for (int i = 0, at = left * samples; i < pixels.Length; i++, at += samples)
        {
            ulong pixel = HasColour ? (uint)Samples.Read(row, at + green, deep) : 0;
            if (HasColour && !isGray)
                pixel |= (ulong)Samples.Read(row, at + red, deep) << 16 | (ulong)Samples.Read(row, at + blue, deep) << 32;
            pixels[i] = HasAlpha ? pixel << 16 | (uint)Samples.Read(row, at + samples - 1, deep) : pixel;
        }
    }

    /// <summary>Unpacks into a picture of any format. Its other channels are left alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(ReadOnlySpan<ulong> pixels, Raster picture, int left, int y)
    {
        PixelFormat format = picture.Layout.Format;
        (int red, int green, int blue) = Samples.ColourOffsets(format);
        (int samples, bool deep, bool wasDeep) = (format.Samples(), format.IsDeep(), Stored.IsDeep());
        (bool alpha, bool wasGray, bool isGray) = (HasAlpha && format.HasAlpha(), Stored.IsGray(), format.IsGray());
        Span<byte> row = picture.Row(y);
        for (int i = 0, at = left * samples; i < pixels.Length; i++, at += samples)
        {
            if (alpha)
                Samples.Write(row, at + samples - 1, deep, Samples.Convert((ushort)pixels[i], wasDeep, deep));
            if (!HasColour)
                continue;
            ulong colour = pixels[i] >> (16 * FirstColour);
            (int g, int r, int b) = ((ushort)colour, (ushort)(colour >> 16), (ushort)(colour >> 32));
            if (wasGray || isGray)
                r = g = b = wasGray ? g : (r + g + b + 1) / 3;
            Samples.Write(row, at + red, deep, Samples.Convert(r, wasDeep, deep));
            Samples.Write(row, at + green, deep, Samples.Convert(g, wasDeep, deep));
            Samples.Write(row, at + blue, deep, Samples.Convert(b, wasDeep, deep));
        }
    }
}
