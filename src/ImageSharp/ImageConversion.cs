using Mlic.Native.Imaging;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.ImageSharp;

/// <summary>Between ImageSharp's images and the codec's pixel buffers.</summary>
internal static class ImageConversion
{
    /// <summary>Copies an image in the pixel format that loses nothing of it.</summary>
    public static MlicPicture ToPicture(Image image)
    {
        PixelFormat format = image switch
        {
            Image<L8> => PixelFormat.Gray8,
            Image<L16> => PixelFormat.Gray16,
            Image<La16> => PixelFormat.GrayAlpha8,
            Image<La32> => PixelFormat.GrayAlpha16,
            Image<Rgb24> or Image<Bgr24> or Image<Bgr565> => PixelFormat.Rgb8,
            Image<Rgb48> => PixelFormat.Rgb16,
            Image<Rgba1010102> or { PixelType.BitsPerPixel: > 32 } => PixelFormat.Rgba16,
            _ => PixelFormat.Rgba8,
        };
        var layout = new PixelLayout(image.Width, image.Height, format);
        byte[] pixels = Limits.Allocate(layout);
        Action<Image, byte[]> copy = format switch
        {
            PixelFormat.Gray8 => Copy<L8>,
            PixelFormat.Gray16 => Copy<L16>,
            PixelFormat.GrayAlpha8 => Copy<La16>,
            PixelFormat.GrayAlpha16 => Copy<La32>,
            PixelFormat.Rgb8 => Copy<Rgb24>,
            PixelFormat.Rgb16 => Copy<Rgb48>,
            PixelFormat.Rgba16 => Copy<Rgba64>,
            _ => Copy<Rgba32>,
        };
        copy(image, pixels);
        return new MlicPicture(pixels, layout, MetadataConversion.Read(image, format));
    }

    public static Image ToImage(MlicPicture picture, Configuration configuration)
    {
        Image Load<TPixel>()
            where TPixel : unmanaged, IPixel<TPixel> =>
            Image.LoadPixelData<TPixel>(configuration, picture.Pixels, picture.Layout.Width, picture.Layout.Height);

        Image image = picture.Layout.Format switch
        {
            PixelFormat.Gray8 => Load<L8>(),
            PixelFormat.Gray16 => Load<L16>(),
            PixelFormat.GrayAlpha8 => Load<La16>(),
            PixelFormat.GrayAlpha16 => Load<La32>(),
            PixelFormat.Rgb8 => Load<Rgb24>(),
            PixelFormat.Rgb16 => Load<Rgb48>(),
            PixelFormat.Rgba16 => Load<Rgba64>(),
            PixelFormat.Bgra8 => Load<Bgra32>(),
            _ => Load<Rgba32>(),
        };
        MetadataConversion.Write(picture.Metadata, image.Metadata);
        return image;
    }

    private static void Copy<TPixel>(Image image, byte[] pixels)
        where TPixel : unmanaged, IPixel<TPixel>
    {
        using Image<TPixel>? converted = image is Image<TPixel> ? null : image.CloneAs<TPixel>();
        (converted ?? (Image<TPixel>)image).CopyPixelDataTo(pixels);
    }
}
