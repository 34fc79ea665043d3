namespace Mlic.Native.Pictures;

/// <summary>Names a picture's format by its first bytes.</summary>
internal static class Signatures
{
    /// <summary>Enough of a file to tell.</summary>
    public const int Bytes = 512;

    /// <summary>The formats that are read, and those that a folder of photos should not lose in silence.</summary>
    public static string? Common(ReadOnlySpan<byte> file) =>
        file switch
        {
            [0x89, (byte)'P', (byte)'N', (byte)'G', ..] => "PNG",
            [0xFF, 0xD8, 0xFF, ..] => "JPEG",
            [0xFF, 0x0A, ..] or [0, 0, 0, 12, (byte)'J', (byte)'X', (byte)'L', ..] => "JPEG XL",
            [(byte)'I', (byte)'I', 42 or 43, 0, ..] or [(byte)'M', (byte)'M', 0, 42 or 43, ..] => "TIFF",
            [(byte)'B', (byte)'M', _, _, _, _, _, _, _, _, _, _, _, _, _, 0, 0, 0, ..] => "BMP",
            [(byte)'P', >= (byte)'1' and <= (byte)'7', (byte)' ' or (byte)'\n' or (byte)'\r' or (byte)'\t' or (byte)'#', ..] => "PNM",
            _ when file.StartsWith("GIF87a"u8) || file.StartsWith("GIF89a"u8) => "GIF",
            { Length: >= 12 } when file.StartsWith("RIFF"u8) && file[8..].StartsWith("WEBP"u8) => "WebP",
            _ when HasBrand(file, "avif"u8) || HasBrand(file, "avis"u8) => "AVIF",
            _ when HasBrand(file, "hei"u8) || HasBrand(file, "mif1"u8) || HasBrand(file, "msf1"u8) => "HEIC",
            _ => null,
        };

    /// <summary>Other formats, which are known only so that nothing overwrites them.</summary>
    public static string? Rare(ReadOnlySpan<byte> file) =>
        file switch
        {
            _ when file.StartsWith("8BPS"u8) => "a Photoshop file",
            _ when file.StartsWith("gimp xcf"u8) => "a GIMP file",
            _ when file.StartsWith("FUJIFILM"u8) || file.StartsWith("IIR"u8) || file.StartsWith("IIU\0"u8) || HasBrand(file, "crx "u8) =>
                "a camera's raw file",
            _ when file.StartsWith("qoif"u8) => "QOI",
            _ when file.StartsWith("DDS "u8) => "DDS",
            _ when file.StartsWith("#?RADIANCE"u8) || file.StartsWith("#?RGBE"u8) => "Radiance HDR",
            _ when file.StartsWith("SIMPLE  ="u8) => "FITS",
            _ when file.StartsWith("%PDF-"u8) => "PDF",
            _ when file.StartsWith("/* XPM"u8) => "XPM",
            _ when file.Length > 132 && file[128..].StartsWith("DICM"u8) => "DICOM",
            [0x76, 0x2F, 0x31, 1, ..] => "OpenEXR",
            [0, 0, 0, 12, (byte)'j', (byte)'P', ..] or [0xFF, 0x4F, 0xFF, 0x51, ..] => "JPEG 2000",
            [(byte)'I', (byte)'I', 0xBC, ..] => "JPEG XR",
            [(byte)'P', (byte)'F' or (byte)'f', (byte)'\n', ..] => "PFM",
            [1, 0xDA, 0 or 1, 1 or 2, ..] => "SGI",
            [10, 0 or (>= 2 and <= 5), 0 or 1, 1 or 2 or 4 or 8, ..] => "PCX",
            [0, 0, 1, 0, > 0, 0, ..] => "an icon",

            // It has no signature, but few other files have these values for its colour map, type and depth.
            [_, 0 or 1, 1 or 2 or 3 or 9 or 10 or 11, _, _, _, _, _, _, _, _, _, _, _, _, _, 8 or 15 or 16 or 24 or 32, ..] => "TGA",
            _ when file.StartsWith("<"u8) && file[..Math.Min(file.Length, Bytes)].IndexOf("<svg"u8) >= 0 => "SVG",
            _ => null,
        };

    /// <summary>Whether the first box of an ISO media file lists a brand.</summary>
    public static bool HasBrand(ReadOnlySpan<byte> file, ReadOnlySpan<byte> brand) =>
        file.Length >= 12
        && file[4..].StartsWith("ftyp"u8)
        && file[8..Math.Clamp(BigEndian.Word(file), 12, Math.Min(file.Length, Bytes))].IndexOf(brand) >= 0;
}
