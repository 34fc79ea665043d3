using System.Text;
using System.Text.Unicode;
using Mlic.Native.Format;
using Mlic.Native.Pictures.Formats;
using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures;

/// <summary>Writes a picture in the format that an extension names, and says what that format cannot hold.</summary>
internal static class PictureWriter
{
    /// <summary>The keyword of a text that is a comment.</summary>
    private const string Comment = "Comment";

    private const Holds Profiles = Holds.Icc | Holds.Exif | Holds.Xmp;

    /// <summary>What a format has a place for.</summary>
    [Flags]
    private enum Holds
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
    }

    public static IReadOnlyList<string> Extensions { get; } =
    [".png", ".jpg", ".jpeg", ".webp", ".avif", ".tif", ".tiff", ".bmp", ".ppm", ".pgm", ".pnm", ".pam"];

    /// <summary>Returns a warning for each thing that is lost.</summary>
    public static IReadOnlyList<string> Write(Stream output, MlicPicture picture, string extension, int threads = 1)
    {
        Format format = FormatOf(extension, threads);
        if (picture.Layout.Format.HasAlpha() && !format.Holds.HasFlag(Holds.Alpha))
            throw PictureReader.Refusal($"the picture has alpha, which would be lost in {extension}; write a .png");
        if (Math.Max(picture.Layout.Width, picture.Layout.Height) > format.LongestSide)
            throw PictureReader.Refusal($"a side of {extension} is at most {format.LongestSide} pixels; write a .png");
        var warnings = new List<string>();
        void Drop(string what) => warnings.Add($"dropped the picture's {what}, which {extension} cannot hold");
        format.Write(output, Fit(picture, format.Holds, Drop), Drop);
        return warnings;
    }

    private static Format FormatOf(string extension, int threads) =>
        extension switch
        {
            ".png" => new((output, picture, drop) => PngWriter.Write(output, picture, drop, threads), ~Holds.Comments),
            ".jpg" or ".jpeg" => new(
                JpegWriter.Write,
                Profiles | Holds.Gray | Holds.Iptc | Holds.Resolution | Holds.Comments,
                JpegWriter.LongestSide
            ),
            ".webp" => new(WebP.Write, Profiles | Holds.Alpha, WebP.LongestSide),
            ".avif" => new(Avif.Write, Profiles | Holds.Alpha | Holds.SixteenBits | Holds.Cicp, Avif.LongestSide),
            ".tif" or ".tiff" => new(TiffWriter.Write, ~(Holds.Cicp | Holds.Texts | Holds.Comments)),
            ".bmp" => new(Bmp.Write, Holds.Alpha | Holds.Resolution),
            ".ppm" => new(Pnm.Write, Holds.SixteenBits | Holds.Comments),
            ".pgm" or ".pnm" => new(Pnm.Write, Holds.SixteenBits | Holds.Gray | Holds.Comments),
            ".pam" => new(Pnm.WritePam, Holds.Alpha | Holds.SixteenBits | Holds.Gray | Holds.Comments),
            _ => throw new ArgumentOutOfRangeException(nameof(extension)),
        };

    private static MlicPicture Fit(MlicPicture picture, Holds holds, Action<string> drop)
    {
        bool Keeps(Holds kind, bool isPresent, string what)
        {
            if (isPresent && !holds.HasFlag(kind))
                drop(what);
            return isPresent && holds.HasFlag(kind);
        }

        (PixelFormat format, MlicMetadata given) = (picture.Layout.Format, picture.Metadata);
        picture = Channels.Convert(
            picture,
            gray: format.IsGray() && holds.HasFlag(Holds.Gray),
            deep: Keeps(Holds.SixteenBits, format.IsDeep(), "depth of 16 bits")
        );
        if (format.IsGray() && !IccProfiles.Describes(given.Icc.Span, picture.Layout.Format))
            holds &= ~Holds.Icc;
        bool exifSaysIt = holds.HasFlag(Holds.Exif) && given.Resolution is { } stated && stated.IsNear(ExifData.ResolutionIn(given.Exif));
        given = given.Texts.Count + given.Comments.Count == 0 ? given : WithCommentsFor(holds, given);
        return picture.With(
            new()
            {
                Icc = Keeps(Holds.Icc, !given.Icc.IsEmpty, "ICC profile") ? given.Icc : default,
                Cicp = Keeps(Holds.Cicp, given.Cicp is not null, "cICP colour space") ? given.Cicp : null,
                Exif = Keeps(Holds.Exif, !given.Exif.IsEmpty, "EXIF") ? given.Exif : default,
                Xmp = Keeps(Holds.Xmp, !given.Xmp.IsEmpty, "XMP") ? given.Xmp : default,
                Iptc = Keeps(Holds.Iptc, !given.Iptc.IsEmpty, "IPTC data") ? given.Iptc : default,
                Resolution = exifSaysIt || Keeps(Holds.Resolution, given.Resolution is not null, "resolution") ? given.Resolution : null,
                Texts = given.Texts.Count > 0 && Keeps(Holds.Texts, true, $"text ({Keywords(given.Texts)})") ? given.Texts : [],
                Comments = Keeps(Holds.Comments, given.Comments.Count > 0, "comment") ? given.Comments : [],
            }
        );
    }

    /// <summary>Turns comments into texts or back, for a format that has only the one kind.</summary>
    private static MlicMetadata WithCommentsFor(Holds holds, MlicMetadata metadata)
    {
        static bool IsComment(MlicText text) => text.Keyword.Equals(Comment, StringComparison.OrdinalIgnoreCase);
        static MlicText AsText(ReadOnlyMemory<byte> comment) =>
            new(Comment, (Utf8.IsValid(comment.Span) ? Encoding.UTF8 : Encoding.Latin1).GetString(comment.Span).TrimEnd('\0'));

        return holds.HasFlag(Holds.Texts)
            ? metadata with
            {
                Texts = [.. metadata.Texts, .. metadata.Comments.Select(AsText)],
                Comments = [],
            }
            : metadata with
            {
                Texts = [.. metadata.Texts.Where(text => !IsComment(text))],
                Comments = [.. metadata.Comments, .. metadata.Texts.Where(IsComment).Select(text => Encoding.UTF8.GetBytes(text.Text))],
            };
    }

    private static string Keywords(IReadOnlyList<MlicText> texts) =>
        string.Join(", ", texts.Take(5).Select(text => text.Keyword)) + (texts.Count > 5 ? " and more" : "");

    /// <param name="Write">Given a picture with only what the format holds, and a way to drop what turns out too large for it.</param>
    private sealed record Format(Action<Stream, MlicPicture, Action<string>> Write, Holds Holds, int LongestSide = int.MaxValue);
}
