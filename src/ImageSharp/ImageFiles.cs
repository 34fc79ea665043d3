using SixLabors.ImageSharp;

namespace Mlic.Native.ImageSharp;

/// <summary>Reads and writes the image formats that people have.</summary>
internal static class ImageFiles
{
    public static IReadOnlyList<string> WritableExtensions { get; } = [".png"];

    public static MlicPicture Read(byte[] file, MlicCodecOptions limits)
    {
        try
        {
            using Image image = Image.Load(file);
            Pipeline.Limits.CheckPixels(image.Width, image.Height, limits.MaxPixels);
            return ImageConversion.ToPicture(image);
        }
        catch (ImageFormatException error)
        {
            throw new MlicException(MlicError.UnsupportedPicture, "it is not a picture that can be read", error);
        }
    }

    public static void Write(Stream output, MlicPicture picture, string extension)
    {
        using Image image = ImageConversion.ToImage(picture);
        image.Save(output, Configuration.Default.ImageFormatsManager.FindFormatByFileExtension(extension));
    }
}
