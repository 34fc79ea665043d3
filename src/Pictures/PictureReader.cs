using Mlic.Native.ImageSharp;

namespace Mlic.Native.Pictures;

/// <summary>Reads the pictures that people have, recognised by content, and turns them upright.</summary>
internal static class PictureReader
{
    /// <summary>Enough of a file for <see cref="Recognises"/>.</summary>
    public const int SignatureBytes = 32;

    public static bool Recognises(ReadOnlySpan<byte> start) => Identify(start) is not null;

    public static MlicPicture Read(string path, MlicCodecOptions limits) => Read(File.ReadAllBytes(path), limits);

    public static MlicPicture Read(byte[] file, MlicCodecOptions limits)
    {
        string name = Identify(file)
            ?? throw Refusal(
                file.Length == 0 ? "it is empty"
                : file.AsSpan().StartsWith(Container.StreamHeader.Magic) ? "it is already a .mlic file"
                : "it is not a PNG, JPEG, WebP, TIFF, BMP, GIF or PNM picture"
            );
        MlicPicture picture;
        try
        {
            picture = name switch
            {
                "PNG" => PngReader.Read(file, limits),
                "PNM" => Pnm.Read(file, limits),
                "TIFF" => TiffReader.Read(file, limits),
                "JPEG" or "WebP" or "GIF" or "BMP" => SkiaReader.Read(file, name, limits),
                _ => throw Refusal($"it is {name}, which needs a codec that mlic does not carry; convert it to PNG first"),
            };
        }
        catch (Exception error)
            when (error is not (MlicException or OutOfMemoryException or DllNotFoundException or TypeInitializationException))
        {
            // Image libraries answer a crafted file with any exception at all.
            string detail = error is InvalidDataException or NotSupportedException or SixLabors.ImageSharp.ImageFormatException
                ? $": {error.Message.TrimEnd('.')}"
                : "";
            throw new MlicException(
                MlicError.UnsupportedPicture,
                $"it is a damaged or unusual {name} file{detail}; save it again as PNG",
                error
            );
        }

        // An RGB profile would not fit grey pixels, so a picture that has one stays RGB.
        MlicMetadata metadata = ImageConversion.Fitting(picture.Metadata, picture.Layout.Format);
        picture = picture.With(metadata);
        return Orientation.Upright(metadata.Icc.IsEmpty && Channels.IsNeutral(picture) ? Channels.Convert(picture, gray: true) : picture);
    }

    public static MlicException Refusal(string reason) => new(MlicError.UnsupportedPicture, reason);

    public static MlicException Animation(string format, long frames) =>
        Refusal($"it is an animated {format} of {frames} frames, and .mlic holds one still picture; extract a frame first");

    public static MlicPicture With(this MlicPicture picture, MlicMetadata metadata) => new(picture.Pixels, picture.Layout, metadata);

    private static string? Identify(ReadOnlySpan<byte> file) =>
        file switch
        {
            [0x89, (byte)'P', (byte)'N', (byte)'G', ..] => "PNG",
            [0xFF, 0xD8, 0xFF, ..] => "JPEG",
            [0xFF, 0x0A, ..] or [0, 0, 0, 12, (byte)'J', (byte)'X', (byte)'L', ..] => "JPEG XL",
            [(byte)'I', (byte)'I', 42 or 43, 0, ..] or [(byte)'M', (byte)'M', 0, 42 or 43, ..] => "TIFF",
            [(byte)'B', (byte)'M', _, _, _, _, _, _, _, _, _, _, _, _, _, 0, 0, 0, ..] => "BMP",
            [(byte)'P', >= (byte)'1' and <= (byte)'6', (byte)' ' or (byte)'\n' or (byte)'\r' or (byte)'\t' or (byte)'#', ..] => "PNM",
            _ when file.StartsWith("GIF87a"u8) || file.StartsWith("GIF89a"u8) => "GIF",
            { Length: >= 12 } when file.StartsWith("RIFF"u8) && file[8..].StartsWith("WEBP"u8) => "WebP",
            { Length: >= 12 } when file[4..].StartsWith("ftyp"u8) => Brand(file[8..Math.Min(file.Length, SignatureBytes)]),
            _ => null,
        };

    private static string? Brand(ReadOnlySpan<byte> brands) =>
        brands.IndexOf("avi"u8) >= 0 ? "AVIF"
        : brands.IndexOf("hei"u8) >= 0 || brands.IndexOf("mif1"u8) >= 0 || brands.IndexOf("msf1"u8) >= 0 ? "HEIC"
        : null;
}
