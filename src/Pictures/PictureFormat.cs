using Mlic.Native.Pictures.Formats;

namespace Mlic.Native.Pictures;

/// <summary>What a format has a place for.</summary>
[Flags]
internal enum Holds
{
    Alpha = 1,
    SixteenBits = 2,
    Gray = 4,
    Icc = 8,
    Cicp = 16,
    Exif = 32,
    Xmp = 64,
    Iptc = 128,
    Resolution = 256,
    Texts = 512,
    Comments = 1024,
    Profiles = Icc | Exif | Xmp,
}

/// <summary>Writes a picture that has only what the format holds.</summary>
/// <param name="drop">Told of what turns out too large for it.</param>
internal delegate void WritePicture(Stream output, MlicPicture picture, Action<string> drop, Writing writing);

/// <summary>A way to write a format, and the extensions that ask for it.</summary>
internal sealed record PictureOutput(
    string[] Extensions,
    WritePicture Write,
    Holds Holds,
    int LongestSide = int.MaxValue,
    bool HasQuality = false
);

/// <summary>
/// The table of picture formats. Those that are not read are known so that they are refused by name, and never overwritten.
/// </summary>
/// <param name="Extensions">With spaces between them.</param>
/// <param name="Begins">Whether a file's first <see cref="SignatureBytes"/> are of this format.</param>
internal sealed record PictureFormat(string Name, string Extensions, Func<ReadOnlySpan<byte>, bool> Begins)
{
    public const int SignatureBytes = 512;

    public static PictureFormat Jpeg { get; } =
        new("JPEG", ".jpg .jpeg .jpe .jfif", file => file is [0xFF, 0xD8, 0xFF, ..])
        {
            Read = JpegReader.Read,
            Outputs =
            [
                new(
                    [".jpg", ".jpeg"],
                    JpegWriter.Write,
                    Holds.Profiles | Holds.Gray | Holds.Iptc | Holds.Resolution | Holds.Comments,
                    JpegWriter.LongestSide,
                    HasQuality: true
                ),
            ],
        };

    public static PictureFormat Tiff { get; } =
        new("TIFF", ".tif .tiff", StartsWith("II*\0", "II+\0", "MM\0*", "MM\0+"))
        {
            Read = TiffReader.Read,
            Outputs = [new([".tif", ".tiff"], TiffWriter.Write, ~(Holds.Cicp | Holds.Texts | Holds.Comments))],
        };

    public static PictureFormat Pnm { get; } =
        new("PNM", ".pnm .ppm .pgm .pbm .pam", file =>
            file is [(byte)'P', >= (byte)'1' and <= (byte)'7', var next, ..] && " \n\r\t#"u8.Contains(next)
        )
        {
            Read = Formats.Pnm.Read,
            Outputs =
            [
                new([".ppm"], Formats.Pnm.Write, Holds.SixteenBits | Holds.Comments),
                new([".pgm", ".pnm"], Formats.Pnm.Write, Holds.SixteenBits | Holds.Gray | Holds.Comments),
                new([".pam"], Formats.Pnm.WritePam, Holds.Alpha | Holds.SixteenBits | Holds.Gray | Holds.Comments),
            ],
        };

    public static IReadOnlyList<PictureFormat> All { get; } =
    [
        new("PNG", ".png .apng", StartsWith("\u0089PNG"))
        {
            Read = PngReader.Read,
            Outputs = [new([".png"], PngWriter.Write, ~Holds.Comments)],
        },
        Jpeg,
        new("WebP", ".webp", file => file.Length >= 12 && file.StartsWith("RIFF"u8) && file[8..].StartsWith("WEBP"u8))
        {
            Read = WebP.Read,
            Outputs = [new([".webp"], WebP.Write, Holds.Profiles | Holds.Alpha, WebP.LongestSide)],
        },
        new("AVIF", ".avif", file => HasBrand(file, "avif"u8) || HasBrand(file, "avis"u8))
        {
            Read = AvifReader.Read,
            Outputs =
            [
                new(
                    [".avif"],
                    AvifWriter.Write,
                    Holds.Profiles | Holds.Alpha | Holds.SixteenBits | Holds.Cicp,
                    AvifWriter.LongestSide,
                    HasQuality: true
                ),
            ],
        },
        Tiff,
        new("BMP", ".bmp", file => file is [(byte)'B', (byte)'M', _, _, _, _, _, _, _, _, _, _, _, _, _, 0, 0, 0, ..])
        {
            Read = Bmp.Read,
            Outputs = [new([".bmp"], Bmp.Write, Holds.Alpha | Holds.Resolution)],
        },
        new("GIF", ".gif", StartsWith("GIF87a", "GIF89a")) { Read = Gif.Read },
        Pnm,
        new("HEIC", ".heic .heif", file => HasBrand(file, "hei"u8) || HasBrand(file, "mif1"u8) || HasBrand(file, "msf1"u8))
        {
            IsCommon = true,
        },
        new("JPEG XL", ".jxl", StartsWith("\u00FF\n", "\0\0\0\fJXL")) { IsCommon = true },
        new("a Photoshop file", ".psd", StartsWith("8BPS")),
        new("a GIMP file", ".xcf", StartsWith("gimp xcf")),
        new("a camera's raw file", ".dng .cr2 .cr3 .crw .nef .arw .orf .raf .rw2 .raw", file =>
            StartsWith("FUJIFILM", "IIR", "IIU\0")(file) || HasBrand(file, "crx "u8)
        ),
        new("QOI", ".qoi", StartsWith("qoif")),
        new("DDS", ".dds", StartsWith("DDS ")),
        new("Radiance HDR", ".hdr", StartsWith("#?RADIANCE", "#?RGBE")),
        new("FITS", "", StartsWith("SIMPLE  =")),
        new("PDF", "", StartsWith("%PDF-")),
        new("XPM", ".xpm", StartsWith("/* XPM")),
        new("DICOM", "", file => file.Length > 132 && file[128..].StartsWith("DICM"u8)),
        new("OpenEXR", ".exr", StartsWith("v/1\u0001")),
        new("JPEG 2000", ".jp2 .j2k", StartsWith("\0\0\0\fjP", "\u00FFO\u00FFQ")),
        new("JPEG XR", ".jxr", StartsWith("II\u00BC")),
        new("PFM", ".pfm", StartsWith("PF\n", "Pf\n")),
        new("SGI", "", file => file is [1, 0xDA, 0 or 1, 1 or 2, ..]),
        new("PCX", ".pcx", file => file is [10, 0 or (>= 2 and <= 5), 0 or 1, 1 or 2 or 4 or 8, ..]),
        new("an icon", ".ico .icns", file => file is [0, 0, 1, 0, > 0, 0, ..]),
        // It has no signature, but few other files have these values for its colour map, type and depth.
        new("TGA", ".tga", file =>
            file is [_, 0 or 1, 1 or 2 or 3 or 9 or 10 or 11, ..] and { Length: > 16 } && file[16] is 8 or 15 or 16 or 24 or 32
        ),
        new("SVG", ".svg .svgz", file => file.StartsWith("<"u8) && file[..Math.Min(file.Length, SignatureBytes)].IndexOf("<svg"u8) >= 0),
        new("a drawing", ".kra .ora .eps .xbm", _ => false),
    ];

    /// <summary>The formats that are read, as a sentence lists them.</summary>
    public static string Readable { get; } =
        string.Join(", ", All.Where(format => format.Read is not null && format != Pnm).Select(format => format.Name)) + $" or {Pnm.Name}";

    public Func<byte[], Reading, MlicPicture>? Read { get; private init; }

    public IReadOnlyList<PictureOutput> Outputs { get; private init; } = [];

    /// <summary>Whether a folder of photos may have it, so that to pass over it in silence would lose one.</summary>
    public bool IsCommon
    {
        get => field || Read is not null;
        private init;
    }

    public static PictureFormat? Of(byte[]? file) => All.FirstOrDefault(format => format.Begins(file));

    public static PictureFormat? Named(string path) =>
        Path.GetExtension(path).ToLowerInvariant() is { Length: > 0 } extension
            ? All.FirstOrDefault(format => format.Extensions.Split(' ').Contains(extension))
            : null;

    /// <summary>Whether the first box of an ISO media file lists a brand.</summary>
    public static bool HasBrand(ReadOnlySpan<byte> file, ReadOnlySpan<byte> brand) =>
        file.Length >= 12
        && file[4..].StartsWith("ftyp"u8)
        && file[8..Math.Clamp(BigEndian.Word(file), 12, Math.Min(file.Length, SignatureBytes))].IndexOf(brand) >= 0;

    private static Func<ReadOnlySpan<byte>, bool> StartsWith(params string[] signatures) =>
        file =>
        {
            string start = System.Text.Encoding.Latin1.GetString(file[..Math.Min(file.Length, 16)]);
            return signatures.Any(signature => start.StartsWith(signature, StringComparison.Ordinal));
        };
}
