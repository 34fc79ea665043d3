using Mlic.Native.ImageSharp;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats;
using SixLabors.ImageSharp.Formats.Bmp;
using SixLabors.ImageSharp.Formats.Jpeg;
using SixLabors.ImageSharp.Formats.Tiff;
using SixLabors.ImageSharp.Formats.Webp;

namespace Mlic.Native.Pictures;

/// <summary>Writes a decoded picture in the format that a file's extension names. Only PNG holds everything.</summary>
internal static class PictureWriter
{
    public static IReadOnlyList<string> Extensions { get; } =
    [".png", ".ppm", ".pgm", ".pnm", ".webp", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg"];

    public static void Write(Stream output, MlicPicture picture, string extension)
    {
        if (extension == ".png")
        {
            PngWriter.Write(output, picture);
            return;
        }
        if (picture.Layout.Format.HasAlpha() && extension is not (".webp" or ".bmp"))
            throw PictureReader.Refusal($"the picture has alpha, which would be lost in {extension}; write a .png");
        if (extension is ".ppm" or ".pgm" or ".pnm")
            Pnm.Write(output, extension == ".ppm" ? Channels.Convert(picture, gray: false) : picture);
        else
            WriteThroughImageSharp(output, Channels.Convert(picture, deep: false), extension);
    }

    private static void WriteThroughImageSharp(Stream output, MlicPicture picture, string extension)
    {
        PixelLayout layout = picture.Layout;
        int longest = extension switch
        {
            ".webp" => 16383,
            ".jpg" or ".jpeg" => 65500,
            _ => int.MaxValue,
        };
        if (Math.Max(layout.Width, layout.Height) > longest)
            throw PictureReader.Refusal($"a side of {extension} is at most {longest} pixels; write a .png");
        IImageEncoder encoder = extension switch
        {
            ".webp" => new WebpEncoder
            {
                FileFormat = WebpFileFormatType.Lossless,
                TransparentColorMode = WebpTransparentColorMode.Preserve,
                Method = WebpEncodingMethod.Level1,
            },
            ".bmp" => new BmpEncoder
            {
                BitsPerPixel = layout.Format.HasAlpha() ? BmpBitsPerPixel.Pixel32 : BmpBitsPerPixel.Pixel24,
                SupportTransparency = layout.Format.HasAlpha(),
            },
            ".jpg" or ".jpeg" => new JpegEncoder
            {
                Quality = 95,
                ColorType = layout.Format.IsGray() ? JpegColorType.Luminance : JpegColorType.YCbCrRatio444,
            },
            _ => new TiffEncoder { BitsPerPixel = layout.Format.IsGray() ? TiffBitsPerPixel.Bit8 : TiffBitsPerPixel.Bit24 },
        };
        using Image image = ImageConversion.ToImage(picture, Configuration.Default);
        (image.Frames.RootFrame.Metadata.IccProfile, image.Frames.RootFrame.Metadata.XmpProfile) = (
            image.Metadata.IccProfile,
            image.Metadata.XmpProfile
        );

        // Some encoders seek, and standard output cannot.
        var bytes = new MemoryStream();
        image.Save(bytes, encoder);
        bytes.WriteTo(output);
    }
}
