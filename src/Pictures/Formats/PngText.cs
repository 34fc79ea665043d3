using System.Text;
using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures.Formats;

/// <summary>A PNG's three kinds of text chunk. They also hold XMP, and by ImageMagick's custom any profile in hexadecimal.</summary>
internal static class PngText
{
    private const string XmpKeyword = "XML:com.adobe.xmp",
        RawProfile = "Raw profile type ";

    /// <summary>Adds a text to the list, or returns the metadata with the profile that it holds.</summary>
    public static MlicMetadata Read(PngChunk chunk, MlicMetadata known, List<MlicText> texts, Reading reading)
    {
        // A keyword. Then for zTXt the method; for iTXt a flag of compression, the method, a language and the keyword in it.
        ReadOnlyMemory<byte> rest = chunk.Content;
        (string? keyword, string? language, string? translated) = (Field(ref rest, Encoding.Latin1), "", "");
        (bool isInternational, int flags) = (
            chunk.Type == "iTXt",
            chunk.Type == "tEXt" ? 0
            : chunk.Type == "zTXt" ? 1
            : 2
        );
        bool isWhole = rest.Length >= flags,
            isCompressed = isWhole && flags > 0 && (!isInternational || rest.Span[0] != 0);
        rest = isWhole ? rest[flags..] : default;
        if (isInternational)
            (language, translated) = (Field(ref rest, Encoding.Latin1), Field(ref rest, Encoding.UTF8));
        if (!isWhole || keyword is null || language is null || translated is null)
        {
            reading.Drop($"{chunk.Type} chunk", "is damaged");
            return known;
        }
        if ((isCompressed ? reading.Inflate(keyword == XmpKeyword ? "XMP" : "text", rest.Span) : rest.ToArray()) is not { } content)
            return known;
        if (keyword == XmpKeyword && known.Xmp.IsEmpty)
            return known with { Xmp = content };

        string text = (isInternational ? Encoding.UTF8 : Encoding.Latin1).GetString(content);
        if (
            keyword.StartsWith(RawProfile, StringComparison.Ordinal)
            && WithProfile(known, keyword[RawProfile.Length..], text, reading) is { } added
        )
            return added;
        texts.Add(new(keyword, text) { Language = language, TranslatedKeyword = translated });
        return known;
    }

    public static void Write(Stream output, MlicMetadata metadata, Action<string> drop)
    {
        if (!metadata.Xmp.IsEmpty)
            PngChunks.Write(output, "iTXt", [.. Encoding.Latin1.GetBytes(XmpKeyword), 0, 0, 0, 0, 0, .. metadata.Xmp.Span]);
        if (!metadata.Iptc.IsEmpty)
        {
            byte[] resources = PhotoshopResources.AroundIptc(metadata.Iptc.Span);
            string lines = string.Join('\n', resources.Chunk(36).Select(line => Convert.ToHexStringLower(line)));
            Write(output, new(RawProfile + "iptc", $"\nIPTC profile\n{resources.Length,8}\n{lines}\n"));
        }
        foreach (MlicText text in metadata.Texts)
        {
            if (text.Keyword.Length is > 0 and < 80 && IsLatin1(text.Keyword + text.Language) && !string.Concat(text.Fields).Contains('\0'))
                Write(output, text);
            else
                drop($"irregular text ({text.Keyword})");
        }
    }

    private static void Write(Stream output, MlicText text)
    {
        byte[] keyword = [.. Encoding.Latin1.GetBytes(text.Keyword), 0];
        if (text is { Language: "", TranslatedKeyword: "" } && IsLatin1(text.Text))
        {
            PngChunks.Write(output, "tEXt", [.. keyword, .. Encoding.Latin1.GetBytes(text.Text)]);
            return;
        }
        byte[] rest = Encoding.UTF8.GetBytes($"{text.TranslatedKeyword}\0{text.Text}");
        PngChunks.Write(output, "iTXt", [.. keyword, 0, 0, .. Encoding.Latin1.GetBytes(text.Language), 0, .. rest]);
    }

    private static bool IsLatin1(string text) => !text.AsSpan().ContainsAnyExceptInRange('\0', '\u00FF');

    /// <summary>Takes the text up to a zero, or returns null if there is none.</summary>
    private static string? Field(ref ReadOnlyMemory<byte> rest, Encoding encoding)
    {
        int end = rest.Span.IndexOf((byte)0);
        string? field = end < 0 ? null : encoding.GetString(rest.Span[..end]);
        rest = rest[(end + 1)..];
        return field;
    }

    /// <summary>
    /// The text is an empty line, a name, a length, and lines of hexadecimal digits. Null if it is not, or is of another kind.
    /// </summary>
    private static MlicMetadata? WithProfile(MlicMetadata known, string kind, string text, Reading reading)
    {
        if (text.Split('\n', 4) is not [_, _, _, string lines])
            return null;
        string digits = lines.Replace("\n", "", StringComparison.Ordinal).Trim();
        var bytes = new byte[digits.Length / 2];
        if (Convert.FromHexString(digits, bytes, out _, out _) != System.Buffers.OperationStatus.Done)
            return null;

        // A chunk of the standard's own comes first.
        MlicMetadata WithIptc(ReadOnlyMemory<byte> iptc) => known.Iptc.IsEmpty ? known with { Iptc = iptc } : known;
        return kind.ToLowerInvariant() switch
        {
            "app1" when bytes.AsSpan().StartsWith(JpegMetadata.Xmp) => known.Xmp.IsEmpty
                ? known with
                {
                    Xmp = bytes.AsMemory(JpegMetadata.Xmp.Length),
                }
                : known,
            "exif" or "app1" => known.Exif.IsEmpty ? known with { Exif = ExifData.Unlabelled(bytes) } : known,
            "xmp" => known.Xmp.IsEmpty ? known with { Xmp = bytes } : known,
            "icc" or "icm" => known.Icc.IsEmpty ? known with { Icc = bytes } : known,
            "iptc" or "8bim" when bytes.AsSpan().StartsWith(PhotoshopResources.Signature) => WithIptc(
                PhotoshopResources.IptcIn(bytes, reading)
            ),
            "iptc" => WithIptc(bytes),
            _ => null,
        };
    }
}
