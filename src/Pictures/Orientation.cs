using System.Text;
using System.Text.RegularExpressions;

namespace Mlic.Native.Pictures;

/// <summary>Applies an EXIF orientation to the pixels, and resets it, so that no viewer turns the picture a second time.</summary>
internal static partial class Orientation
{
    public static MlicPicture Upright(MlicPicture picture)
    {
        byte[] exif = picture.Metadata.Exif.ToArray();
        var directory = new TiffDirectory(exif);
        if (directory.Value(TiffTag.Orientation) is not ((>= 2 and <= 8) and long orientation))
            return picture;
        directory.Replace(TiffTag.Orientation, 1);
        string xmp = XmpOrientation().Replace(Encoding.Latin1.GetString(picture.Metadata.Xmp.Span), "${1}1");
        return Turn(picture, (int)orientation).With(picture.Metadata with { Exif = exif, Xmp = Encoding.Latin1.GetBytes(xmp) });
    }

    private static MlicPicture Turn(MlicPicture picture, int orientation)
    {
        PixelLayout from = picture.Layout;
        bool transposed = orientation >= 5,
            mirrored = orientation is 2 or 3 or 7 or 8,
            flipped = orientation is 3 or 4 or 6 or 7;
        var to = new PixelLayout(transposed ? from.Height : from.Width, transposed ? from.Width : from.Height, from.Format);
        var pixels = new byte[to.ByteCount];
        int size = from.Format.PixelBytes();
        for (int y = 0; y < from.Height; y++)
        {
            for (int x = 0, down = flipped ? from.Height - 1 - y : y; x < from.Width; x++)
            {
                int across = mirrored ? from.Width - 1 - x : x;
                picture
                    .Pixels.AsSpan(y * from.Stride + x * size, size)
                    .CopyTo(pixels.AsSpan(transposed ? across * to.Stride + down * size : down * to.Stride + across * size));
            }
        }
        return new MlicPicture(pixels, to, picture.Metadata);
    }

    [GeneratedRegex("""(tiff:Orientation(?:>|=["']))[2-8]""")]
    private static partial Regex XmpOrientation();
}
