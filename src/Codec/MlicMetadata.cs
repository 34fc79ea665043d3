namespace Mlic.Native;

/// <summary>What travels with a picture, exactly as it is given. What is absent is empty or null.</summary>
public sealed record MlicMetadata
{
    /// <summary>What a text or a comment counts for beside its content, so that a limit on bytes also bounds their number.</summary>
    internal const int EntryBytes = 64;

    /// <summary>An ICC colour profile.</summary>
    public ReadOnlyMemory<byte> Icc { get; init; }

    /// <summary>The colour space as code points, as in a PNG's cICP chunk. It takes precedence over <see cref="Icc"/>.</summary>
    public MlicCicp? Cicp { get; init; }

    /// <summary>EXIF data, from its TIFF header on.</summary>
    public ReadOnlyMemory<byte> Exif { get; init; }

    /// <summary>An XMP packet.</summary>
    public ReadOnlyMemory<byte> Xmp { get; init; }

    /// <summary>IPTC-IIM data sets, with no Photoshop resource around them.</summary>
    public ReadOnlyMemory<byte> Iptc { get; init; }

    /// <summary>The size of a pixel.</summary>
    public MlicResolution? Resolution { get; init; }

    /// <summary>Named texts, as a PNG has them.</summary>
    public IReadOnlyList<MlicText> Texts { get; init; } = [];

    /// <summary>Comments, as a JPEG or a GIF has them. They are bytes, since those formats name no encoding.</summary>
    public IReadOnlyList<ReadOnlyMemory<byte>> Comments { get; init; } = [];

    internal long ByteCount
    {
        get
        {
            long count = (long)Icc.Length + Exif.Length + Xmp.Length + Iptc.Length;
            for (int i = 0; i < Texts.Count; i++)
                count += Texts[i].ByteCount;
            for (int i = 0; i < Comments.Count; i++)
                count += EntryBytes + Comments[i].Length;
            return count;
        }
    }

    /// <summary>Whether a stream can hold it.</summary>
    internal bool IsValid =>
        Resolution?.IsValid != false
        && Comments is not null
        && Texts?.All(text => text is { Keyword: not null, Text: not null, Language: not null, TranslatedKeyword: not null }) == true;
}

/// <summary>A colour space of RGB samples, by the code points of ITU-T H.273.</summary>
/// <param name="Primaries">For example 1 for sRGB, 9 for BT.2020 and 12 for Display P3.</param>
/// <param name="Transfer">For example 13 for sRGB, 16 for PQ and 18 for HLG.</param>
/// <param name="IsFullRange">Whether black and white are the ends of the samples' range.</param>
public readonly record struct MlicCicp(byte Primaries, byte Transfer, bool IsFullRange = true);

/// <summary>The length that a <see cref="MlicResolution"/> counts pixels in.</summary>
public enum MlicResolutionUnit
{
    /// <summary>Only the ratio of the two numbers has a meaning.</summary>
    None,

    /// <summary>Pixels in an inch.</summary>
    Inch,

    /// <summary>Pixels in a centimetre.</summary>
    Centimetre,
}

/// <summary>The pixels in a unit of length.</summary>
/// <param name="X">Along a row. It is positive and finite.</param>
/// <param name="Y">Down a column, likewise.</param>
/// <param name="Unit">The length.</param>
public readonly record struct MlicResolution(double X, double Y, MlicResolutionUnit Unit = MlicResolutionUnit.Inch)
{
    internal bool IsValid =>
        X is > 0 and <= double.MaxValue
        && Y is > 0 and <= double.MaxValue
        && Unit is >= MlicResolutionUnit.None and <= MlicResolutionUnit.Centimetre;
}

/// <summary>A named text.</summary>
/// <param name="Keyword">Such as Title, Author or Comment.</param>
/// <param name="Text">What it says.</param>
public sealed record MlicText(string Keyword, string Text)
{
    /// <summary>The text's language tag, such as <c>de-CH</c>, or empty.</summary>
    public string Language { get; init; } = "";

    /// <summary>The keyword in that language, or empty.</summary>
    public string TranslatedKeyword { get; init; } = "";

    internal string[] Fields => [Keyword, Text, Language, TranslatedKeyword];

    internal long ByteCount => MlicMetadata.EntryBytes + Fields.Sum(part => (long)System.Text.Encoding.UTF8.GetByteCount(part));
}
