using SixLabors.ImageSharp;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.ImageSharp;

/// <summary>Between ImageSharp's images and the codec's pixel buffers.</summary>
internal static class ImageConversion
{
    public static MlicPicture ToPicture(Image image)
    {
        using Image<Rgb24> rgb = image.CloneAs<Rgb24>();
        var layout = new PixelLayout(image.Width, image.Height);
        var pixels = new byte[layout.ByteCount];
        rgb.CopyPixelDataTo(pixels);
        return new MlicPicture(pixels, layout, new MlicMetadata());
    }

    public static Image ToImage(MlicPicture picture) => Image.LoadPixelData<Rgb24>(picture.Pixels, picture.Layout.Width, picture.Layout.Height);
}
