using System.Text;
using System.Text.Unicode;
using Mlic.Native.Format;
using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures;

/// <summary>How to write a picture.</summary>
/// <param name="Quality">That of a lossy format, if the user has named one.</param>
/// <param name="IsExact">Whether the pixels are their original's own, so that to change them would be a loss.</param>
internal sealed record Writing(int Threads = 1, int? Quality = null, bool IsExact = false)
{
    public const int UsualQuality = 95;
}

/// <summary>Writes a picture in the format that an extension names, and says what that format cannot hold.</summary>
internal static class PictureWriter
{
    /// <summary>The keyword of a text that is a comment.</summary>
    private const string Comment = "Comment";

    public static IReadOnlyList<string> Extensions { get; } =
    [.. PictureFormat.All.SelectMany(format => format.Outputs).SelectMany(each => each.Extensions)];

    public static PictureOutput OutputOf(string extension) =>
        PictureFormat.All.SelectMany(format => format.Outputs).Single(each => each.Extensions.Contains(extension));

    /// <summary>Returns a warning for each thing that is lost.</summary>
    public static IReadOnlyList<string> Write(Stream output, MlicPicture picture, string extension, Writing? writing = null)
    {
        PictureOutput format = OutputOf(extension);
        if (picture.Layout.Format.HasAlpha() && !format.Holds.HasFlag(Holds.Alpha))
            throw PictureReader.Refusal($"the picture has alpha, which would be lost in {extension}; write a .png");
        if (Math.Max(picture.Layout.Width, picture.Layout.Height) > format.LongestSide)
            throw PictureReader.Refusal($"a side of {extension} is at most {format.LongestSide} pixels; write a .png");
        var warnings = new List<string>();
        void Drop(string what) => warnings.Add($"dropped the picture's {what}, which {extension} cannot hold");
        format.Write(output, Fit(picture, format.Holds, Drop), Drop, writing ?? new());
        return warnings;
    }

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
}
