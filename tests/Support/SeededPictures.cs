using Mlic.Native.Imaging;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Support;

/// <summary>Pictures in any layout that strain a coder of pixels.</summary>
internal static class SeededPictures
{
    public const int Noise = 0,
        Kinds = 7;

    /// <summary>Those in which any bytes are a picture that can be kept exactly.</summary>
    public static IEnumerable<PixelFormat> StraightFormats =>
        Enum.GetValues<PixelFormat>().Where(format => !ScreenFormats.NeedsConversion(new(1, 1, format)));

    public static MlicPicture Make(PixelLayout layout, int kind, Random random)
    {
        if (kind == Kinds - 1)
            return ProbeScreen.Draw(layout, layout.Format.IsDeep() ? 200 : 1);
        (int peak, int samples, byte[] pixels) = (layout.Format.Peak(), layout.Format.Samples(), new byte[layout.ByteCount]);
        int[] palette = [.. Enumerable.Range(0, 5).Select(_ => random.Next(peak + 1))];
        for (int y = 0; y < layout.Height; y++)
        {
            for (int i = 0; i < layout.Width * samples; i++)
            {
                int value = kind switch
                {
                    Noise => random.Next(peak + 1),
                    1 => peak * random.Next(2),
                    2 => palette[i % samples],
                    3 => palette[random.Next(3)],
                    4 => random.Next(peak / 16 + 1),
                    _ => random.Next(60) == 0 ? peak : (i / samples * 3 + y * 5 + random.Next(2)) % (peak + 1),
                };
                Samples.Write(pixels.AsSpan(y * layout.Stride), i, layout.Format.IsDeep(), value);
            }
        }
        return new MlicPicture(pixels, layout, new());
    }

    /// <summary>In the picture's own levels.</summary>
    public static int[] Rgba(MlicPicture picture, int x, int y)
    {
        PixelFormat format = picture.Layout.Format;
        int At(int sample) =>
            Samples.Read(picture.Pixels.AsSpan(y * picture.Layout.Stride), x * format.Samples() + sample, format.IsDeep());
        (int red, int green, int blue) = Samples.ColourOffsets(format);
        return [At(red), At(green), At(blue), format.HasAlpha() ? At(format.Samples() - 1) : format.Peak()];
    }

    public static (int Colour, int Alpha) LargestErrors(MlicPicture picture, MlicCodec codec, byte[] stream)
    {
        (MlicPicture decoded, int colour, int alpha) = (codec.Decode(stream), 0, 0);
        Assert.Equal(picture.Layout.RowBytes, decoded.Layout.RowBytes);
        for (int n = 0, width = picture.Layout.Width; n < picture.Layout.PixelCount; n++)
        {
            int[] errors = [.. Rgba(picture, n % width, n / width).Zip(Rgba(decoded, n % width, n / width), (a, b) => Math.Abs(a - b))];
            (colour, alpha) = (Math.Max(colour, errors[..3].Max()), Math.Max(alpha, errors[3]));
        }
        return (colour, alpha);
    }
}
