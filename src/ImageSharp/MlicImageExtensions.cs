using Mlic.Native.ImageSharp;

namespace SixLabors.ImageSharp;

/// <summary>Saving as .mlic, beside ImageSharp's own <c>SaveAs</c> methods.</summary>
public static class MlicImageExtensions
{
    /// <summary>Saves an image to a file, with the encoder that is registered or else the default model at its default quality.</summary>
    /// <param name="image">The image.</param>
    /// <param name="path">The file, which is replaced whole or not at all.</param>
    public static void SaveAsMlic(this Image image, string path) => image.SaveAsMlic(path, Choose(image, null));

    /// <summary>Saves an image to a file.</summary>
    /// <param name="image">The image.</param>
    /// <param name="path">The file, which is replaced whole or not at all.</param>
    /// <param name="encoder">The codec and its options.</param>
    public static void SaveAsMlic(this Image image, string path, MlicEncoder encoder)
    {
        byte[] bytes = Choose(image, encoder).ToBytes(image, default);
        string temporary = $"{path}.{Path.GetRandomFileName()}";
        try
        {
            File.WriteAllBytes(temporary, bytes);
            File.Move(temporary, path, overwrite: true);
        }
        finally
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
        }
    }

    /// <summary>
    /// Saves an image to a stream, with the encoder that is registered or else the default model at its default quality.
    /// </summary>
    /// <param name="image">The image.</param>
    /// <param name="stream">Where the file goes.</param>
    public static void SaveAsMlic(this Image image, Stream stream) => image.Save(stream, Choose(image, null));

    /// <summary>Saves an image to a stream.</summary>
    /// <param name="image">The image.</param>
    /// <param name="stream">Where the file goes.</param>
    /// <param name="encoder">The codec and its options.</param>
    public static void SaveAsMlic(this Image image, Stream stream, MlicEncoder encoder) => image.Save(stream, Choose(image, encoder));

    private static MlicEncoder Choose(Image image, MlicEncoder? encoder) =>
        encoder
        ?? Advanced.AdvancedImageExtensions.GetConfiguration(image).ImageFormatsManager.FindEncoder(MlicFormat.Instance) as MlicEncoder
        ?? new();
}
