namespace Mlic.Native.Pictures;

/// <summary>Finds the pictures in a folder.</summary>
internal static class PictureFolder
{
    private static readonly string[] Extensions =
    [
        ".png", ".apng", ".jpg", ".jpeg", ".jpe", ".jfif", ".webp", ".tif", ".tiff", ".bmp", ".gif",
        ".pnm", ".ppm", ".pgm", ".pbm", ".heic", ".heif", ".avif",
    ];

    /// <summary>The files of a folder, in a fixed order, without hidden ones or those of its subfolders.</summary>
    public static string[] Files(string folder) =>
        [.. Directory.GetFiles(folder).Where(file => !Path.GetFileName(file).StartsWith('.')).Order(StringComparer.Ordinal)];

    /// <summary>Those of them that <see cref="IsPicture"/> accepts. There must be one.</summary>
    public static string[] Pictures(string folder) =>
        Files(folder).Where(IsPicture).ToArray() is { Length: > 0 } files ? files : throw new InvalidDataException("it holds no pictures");

    /// <summary>Whether a file is named as a picture or begins as one does.</summary>
    public static bool IsPicture(string file)
    {
        if (Extensions.Contains(Path.GetExtension(file).ToLowerInvariant()))
            return true;
        try
        {
            // Pipes and sockets have no length, and opening one could wait for ever.
            using Stream content = new FileInfo(file).Length > 0 ? File.OpenRead(file) : Stream.Null;
            Span<byte> start = stackalloc byte[PictureReader.SignatureBytes];
            return PictureReader.Recognises(start[..content.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)]);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
