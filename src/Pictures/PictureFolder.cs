using Mlic.Native.Format;

namespace Mlic.Native.Pictures;

/// <summary>Finds the pictures among files.</summary>
internal static class PictureFolder
{
    /// <summary>The pictures directly in a folder, in a fixed order, without hidden ones. There must be one.</summary>
    public static string[] Pictures(string folder) =>
        Directory.GetFiles(folder).Where(file => !IsHidden(file) && IsPicture(file)).Order(StringComparer.Ordinal).ToArray()
            is { Length: > 0 } files
            ? files
            : throw new InvalidDataException("it holds no pictures");

    public static bool IsHidden(string path) =>
        Path.GetFileName(path).StartsWith('.')
        || (OperatingSystem.IsWindows() && (File.GetAttributes(path) & (FileAttributes.Hidden | FileAttributes.System)) != 0);

    /// <summary>Whether a file is named as a picture in a common format, or begins as one does.</summary>
    public static bool IsPicture(string file) =>
        PictureFormat.Named(file) is { IsCommon: true } || PictureFormat.Of(Start(file)) is { IsCommon: true };

    public static bool IsNamedAsAnyPicture(string file) => PictureFormat.Named(file) is not null;

    /// <summary>
    /// Whether a file holds a picture, in any format at all. Only an empty file or a stream is none in spite of its name.
    /// </summary>
    public static bool HoldsAnyPicture(string file) =>
        Start(file) is var start and not { Length: 0 }
        && !start.AsSpan().StartsWith(FileHeader.Magic)
        && (IsNamedAsAnyPicture(file) || PictureFormat.Of(start) is not null);

    public static bool IsNamedAsStream(string file) => file.EndsWith(".mlic", StringComparison.OrdinalIgnoreCase);

    public static bool HoldsStream(string file) => Start(file).AsSpan().StartsWith(FileHeader.Magic);

    /// <summary>Null if it cannot be read.</summary>
    private static byte[]? Start(string file)
    {
        try
        {
            // Pipes and devices have no length, and opening one could wait for ever.
            var info = new FileInfo(file);
            if (
                (info.LinkTarget is null ? info : info.ResolveLinkTarget(returnFinalTarget: true))
                is not FileInfo { Exists: true, Length: > 0 }
            )
                return [];
            using Stream content = File.OpenRead(file);
            var start = new byte[PictureFormat.SignatureBytes];
            return start[..content.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
