using System.Text;
using System.Text.RegularExpressions;
using Mlic.Native.Pictures.Formats;

namespace Mlic.Native.Pictures.Metadata;

/// <summary>
/// Applies an EXIF orientation to the pixels, the thumbnail and the stated sizes, and resets it, so that no viewer turns the picture a
/// second time. The EXIF data is changed in place, since a maker's notes may point anywhere in it.
/// </summary>
internal static partial class Orientation
{
    /// <summary>Orientations from this one on exchange width and height.</summary>
    private const int FirstTransposed = 5;

    public static MlicPicture Upright(MlicPicture picture, Reading reading) =>
        Of(picture.Metadata) is int orientation ? Turn(picture, orientation).With(Reset(picture.Metadata, reading)) : picture;

    /// <summary>The metadata of a picture that has been turned.</summary>
    public static MlicMetadata Reset(MlicMetadata metadata, Reading reading)
    {
        if (Of(metadata) is not int orientation)
            return metadata;
        byte[] exif = metadata.Exif.ToArray();
        TiffDirectory first = TiffDirectory.First(exif)!;
        (TiffDirectory? thumbnail, TiffDirectory? details) = (first.Next, first.Child(TiffTag.ExifDirectory));
        string xmp = XmpOrientation().Replace(Encoding.Latin1.GetString(metadata.Xmp.Span), "${1}1");
        foreach (TiffDirectory? directory in (TiffDirectory?[])[first, thumbnail, details])
        {
            directory?.Replace(TiffTag.Orientation, 1);
            if (orientation >= FirstTransposed)
            {
                directory?.Swap(TiffTag.ImageWidth, TiffTag.ImageLength);
                directory?.Swap(TiffTag.XResolution, TiffTag.YResolution);
                directory?.Swap(TiffTag.PixelXDimension, TiffTag.PixelYDimension);
            }
        }
        if (orientation >= FirstTransposed)
        {
            xmp = XmpSides().Replace(xmp, side => Across(side.Value));
            metadata = metadata with { Resolution = metadata.Resolution is { } was ? was with { X = was.Y, Y = was.X } : null };
        }
        return metadata with
        {
            Exif = thumbnail is null ? exif : WithThumbnailTurned(exif, first, thumbnail, orientation, reading),
            Xmp = Encoding.Latin1.GetBytes(xmp),
        };
    }

    private static int? Of(MlicMetadata metadata) =>
        ExifData.View(metadata.Exif)?.Value(TiffTag.Orientation) is >= 2 and <= 8 and long orientation ? (int)orientation : null;

    private static MlicPicture Turn(MlicPicture picture, int orientation) =>
        Vips.Apply(
            picture,
            image =>
            {
                using NetVips.Image marked = image.Mutate(copy => copy.Set(NetVips.GValue.GIntType, "orientation", orientation));
                return marked.Autorot();
            }
        );

    private static byte[] WithThumbnailTurned(byte[] exif, TiffDirectory first, TiffDirectory thumbnail, int orientation, Reading reading)
    {
        const int MostPixels = 1 << 20;
        (long start, long length) = (
            thumbnail.Value(TiffTag.JpegInterchangeFormat) ?? 0,
            thumbnail.Value(TiffTag.JpegInterchangeFormatLength) ?? 0
        );
        if (start > 0 && start < exif.Length && length > 0)
        {
            length = Math.Min(length, exif.Length - start);
            try
            {
                MlicPicture turned = Turn(
                    JpegReader.Read(exif[(int)start..(int)(start + length)], new(new() { MaxPixels = MostPixels })),
                    orientation
                );

                // It takes the old one's place, at the best quality that fits. Only at the end of the data may it grow.
                bool isLast = start + length + 1 >= exif.Length;
                long room = isLast ? Math.Max(length, JpegSegments.LongestContent - ExifData.Label.Length - start) : length;
                foreach (
                    byte[] jpeg in ((int[])[85, 70, 50, 25])
                        .Select(quality => JpegWriter.Encode(turned, quality))
                        .Where(jpeg => jpeg.Length <= room)
                )
                {
                    thumbnail.Replace(TiffTag.JpegInterchangeFormatLength, jpeg.Length);
                    return
                    [
                        .. exif[..(int)start],
                        .. jpeg,
                        .. isLast ? [] : (byte[])[.. new byte[length - jpeg.Length], .. exif[(int)(start + length)..]],
                    ];
                }
            }
            catch (Exception error) when (error is MlicException or InvalidDataException or NetVips.VipsException) { }
        }
        reading.Drop("EXIF thumbnail", "could not be turned with the picture");
        first.Unlink();
        return exif;
    }

    private static string Across(string side) =>
        side switch
        {
            "tiff:ImageWidth" => "tiff:ImageLength",
            "tiff:ImageLength" => "tiff:ImageWidth",
            _ => side.Contains('X') ? side.Replace('X', 'Y') : side.Replace('Y', 'X'),
        };

    [GeneratedRegex("""(tiff:Orientation(?:>|=["']))[2-8]""")]
    private static partial Regex XmpOrientation();

    [GeneratedRegex("tiff:Image(Width|Length)|tiff:[XY]Resolution|exif:Pixel[XY]Dimension")]
    private static partial Regex XmpSides();
}
