using System.Text;
using System.Text.RegularExpressions;
using Mlic.Native.Pictures.Metadata;
using NetVips;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Reads the one picture of a TIFF file, and refuses by name the kinds that a .mlic file cannot hold.</summary>
internal static partial class TiffReader
{
    private const int MostPages = 64,
        MostSamples = 16,
        UnsignedSamples = 1,
        FloatSamples = 3,
        UndefinedSamples = 4;

    private const int WhiteIsZero = 0,
        BlackIsZero = 1,
        Rgb = 2,
        Palette = 3,
        Inks = 5,
        YCbCr = 6,
        Lab = 8;
    public const int Jpeg = 7;
    private const int OldStyleJpeg = 6,
        SeparatePlanes = 2,
        Cmyk = 1;

    /// <summary>The bits of <see cref="TiffTag.NewSubfileType"/>, and a value of <see cref="TiffTag.SubfileType"/>.</summary>
    private const int ReducedBit = 1,
        MaskBit = 4,
        ReducedType = 2;

    /// <summary>The values of <see cref="TiffTag.ExtraSamples"/> that are alpha.</summary>
    private const int Premultiplied = 1,
        Straight = 2;

    /// <summary>What libtiff says of files that break a rule and are whole.</summary>
    private static readonly string[] Harmless =
    [
        "Sum of Photometric type-related",
        "JPEG strip size exceeds",
        "Auto-corrected former TIFF subsampling",
        "Old-style LZW",
        "StripByteCounts",
        "Photometric tag",
        "progressive mode",
        "legacy Deflate",
    ];

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        TiffDirectory page = ChoosePage(file, reading);
        if (UnsupportedKind(page) is { } kind)
            throw PictureReader.Refusal($"it is a {kind} TIFF, which is not supported; convert it to PNG first");
        if (!reading.Allows(page.Value(TiffTag.TileWidth) ?? 0, page.Value(TiffTag.TileLength) ?? 0))
            throw new InvalidDataException("its tiles are larger than the limit on pixels");

        MlicMetadata metadata = MetadataOf(page, reading);
        return Decode(file, page, metadata.Icc, reading).With(metadata);
    }

    private static string? UnsupportedKind(TiffDirectory page)
    {
        long samples = page.Value(TiffTag.SamplesPerPixel) ?? 1;
        long? space = page.Value(TiffTag.PhotometricInterpretation),
            compression = page.Value(TiffTag.Compression);
        bool isPremultiplied = page.Value(TiffTag.ExtraSamples) == Premultiplied;
        return page.Value(TiffTag.SampleFormat) switch
        {
            FloatSamples => "floating-point",
            not (null or UnsignedSamples or UndefinedSamples) => "signed",
            _ when page.Value(TiffTag.BitsPerSample) > 32 => $"{page.Value(TiffTag.BitsPerSample)}-bit",
            _ when space is not (null or (>= WhiteIsZero and <= Palette) or Inks or YCbCr or Lab) => "raw or specially coloured",
            _ when page.Value(TiffTag.InkSet) is not (null or Cmyk) => "spot-colour",
            _ when samples > MostSamples => $"{samples}-channel",
            _ when MissingCodec(compression) is { } codec => $"{codec}-compressed",
            _ when space is Inks or Lab && isPremultiplied => "premultiplied CMYK or Lab",
            _ when HasTiledPlanes(page) && (space is Inks or Lab || isPremultiplied) => "tiled and planar CMYK, Lab or premultiplied",
            _ when compression == Jpeg && page[TiffTag.TileWidth] is not null && page[TiffTag.ExtraSamples] is not null =>
                "tiled JPEG-with-alpha",
            _ => null,
        };
    }

    private static string? MissingCodec(long? compression) =>
        compression switch
        {
            34661 => "JBIG",
            33003 or 33005 or 34712 => "JPEG 2000",
            34887 => "LERC",
            34925 => "LZMA",
            50000 => "Zstandard",
            50002 or 52546 => "JPEG XL",
            _ => null,
        };

    private static bool HasTiledPlanes(TiffDirectory page) =>
        page.Value(TiffTag.SamplesPerPixel) > 1
        && page.Value(TiffTag.PlanarConfiguration) == SeparatePlanes
        && page[TiffTag.TileWidth] is not null;

    private static MlicPicture Decode(byte[] file, TiffDirectory page, ReadOnlyMemory<byte> icc, Reading reading)
    {
        int Side(TiffTag tag) => (int)Math.Clamp(page.Value(tag) ?? 0, 0, int.MaxValue);
        (int width, int height) = (Side(TiffTag.ImageWidth), Side(TiffTag.ImageLength));
        reading.Admit(width, height);
        long? compression = page.Value(TiffTag.Compression),
            space = page.Value(TiffTag.PhotometricInterpretation);

        // libvips would take YCbCr for RGB, unless its JPEG decoder has converted it.
        if (
            compression == OldStyleJpeg
            || (space == YCbCr && (compression != Jpeg || page.Value(TiffTag.PlanarConfiguration) == SeparatePlanes))
        )
            return RareTiff.ReadYCbCr(TiffStorage.Of(file, page));
        (long bits, long samples) = (page.Value(TiffTag.BitsPerSample) ?? 1, page.Value(TiffTag.SamplesPerPixel) ?? 1);
        bool isUsual = bits is 8 or 16 || (bits is 1 or 2 or 4 && samples == 1);
        int colours = space switch
        {
            WhiteIsZero or BlackIsZero => 1,
            Rgb => 3,
            _ => 0,
        };
        if ((!isUsual || HasTiledPlanes(page)) && colours > 0 && samples >= colours && page.Value(TiffTag.ExtraSamples) != Premultiplied)
        {
            if (bits > 16)
                reading.Warn($"reduced its {bits}-bit samples to 16 bits", Loss.Samples);
            PixelFormat format = PixelFormats.Of(colours == 1, KeepsAlpha(page, samples - colours, reading), deep: bits > 8);
            return RareTiff.ReadSamples(TiffStorage.Of(file, page), format);
        }

        // libvips refuses a tile that is much larger than its picture, and spoils the alpha of Lab. So it is told otherwise.
        byte[] storage = TiffStorage.Of(
            file,
            page,
            [
                (TiffTag.ImageWidth, Math.Max(width, Side(TiffTag.TileWidth))),
                (TiffTag.ImageLength, Math.Max(height, Side(TiffTag.TileLength))),
                .. space == Lab ? [(TiffTag.PhotometricInterpretation, samples >= 3 ? Rgb : BlackIsZero)] : ((TiffTag, int)[])[],
            ]
        );
        (MlicPicture picture, string[] complaints) = Vips.Read(() => Load(storage, page, width, height, reading), reading, icc);
        return complaints.FirstOrDefault(text => !Harmless.Any(text.Contains)) is { } damage
            ? throw new InvalidDataException(damage)
            : picture;
    }

    /// <summary>Whether the first extra channel is alpha. Any other is dropped.</summary>
    private static bool KeepsAlpha(TiffDirectory page, long extras, Reading reading)
    {
        bool isAlpha = extras > 0 && page.Value(TiffTag.ExtraSamples) is null or Premultiplied or Straight;
        if (extras - (isAlpha ? 1 : 0) is > 0 and long lost)
            reading.Warn($"dropped {(lost == 1 ? "an extra channel" : $"{lost} extra channels")} that it does not mark as alpha");
        return isAlpha;
    }

    /// <summary>Reduced copies of the picture are passed over in silence.</summary>
    private static TiffDirectory ChoosePage(byte[] file, Reading reading)
    {
        TiffDirectory first = TiffDirectory.First(file) ?? throw new InvalidDataException("its directory is missing or impossible");
        TiffDirectory? chosen = null;
        int index = 0;
        for (TiffDirectory? page = first; page is not null && index < MostPages; page = page.Next, index++)
        {
            long type = page.Value(TiffTag.NewSubfileType) ?? 0;
            if ((type & ReducedBit) != 0 || page.Value(TiffTag.SubfileType) == ReducedType)
                continue;
            if ((type & MaskBit) != 0)
                reading.Warn("dropped its page of a transparency mask");
            else
                chosen = chosen is null
                    ? page
                    : throw PictureReader.Refusal("it is a multi-page TIFF, and .mlic holds one picture; split it first");
        }

        // ImageJ writes a large stack as one page, with the other pictures after the first one's pixels.
        if (Stack().IsMatch(Encoding.Latin1.GetString(first.Bytes(TiffTag.ImageDescription).Span)))
            throw PictureReader.Refusal("it is an ImageJ stack of several pictures, and .mlic holds one; split it first");

        // A camera's raw file starts with a preview, and has the sensor's data where no page leads.
        bool isRaw = first[TiffTag.DngVersion] is not null || (chosen is null && first[TiffTag.SubDirectories] is not null);
        return isRaw ? throw PictureReader.Refusal("it is a camera's raw file; develop it first") : chosen ?? first;
    }

    private static MlicMetadata MetadataOf(TiffDirectory page, Reading reading)
    {
        if (page[TiffTag.PhotoshopLayers] is not null)
            reading.Warn("dropped its Photoshop layers, and kept the flattened picture");
        ReadOnlyMemory<byte> inResources = PhotoshopResources.IptcIn(page.Bytes(TiffTag.PhotoshopResources), reading);
        return new()
        {
            Icc = page.Bytes(TiffTag.IccProfile),
            Exif = ExifData.Extract(page, reading),
            Xmp = page.Bytes(TiffTag.Xmp),
            Iptc = page[TiffTag.Iptc] is null ? inResources : page.Bytes(TiffTag.Iptc),
            Resolution = ExifData.ResolutionIn(page),
        };
    }

    /// <summary>With the colours, and the first extra channel if that is alpha.</summary>
    private static Image Load(byte[] storage, TiffDirectory page, int width, int height, Reading reading)
    {
        // At any lower level libvips passes over a tile that it cannot read, and says nothing.
        Enums.FailOn strictness = page[TiffTag.TileWidth] is null ? Enums.FailOn.Error : Enums.FailOn.Warning;
        using Image whole = Image.TiffloadBuffer(storage, unlimited: true, access: Enums.Access.Sequential, failOn: strictness),
            image = whole.Crop(0, 0, width, height);
        (long samples, long named) = (page.Value(TiffTag.SamplesPerPixel) ?? 1, page[TiffTag.ExtraSamples]?.Count ?? 0);
        int colours = image.Interpretation switch
        {
            Enums.Interpretation.Cmyk => 4,
            Enums.Interpretation.Bw or Enums.Interpretation.Grey16 => 1,
            _ when page.Value(TiffTag.PhotometricInterpretation) is WhiteIsZero or BlackIsZero => 1,
            _ => image.Bands - named >= 3 ? 3 : 1,
        };

        // libvips gives RGBA for the kinds that it leaves to libtiff, whether they have alpha or not.
        long extras = Math.Min(image.Bands - colours, Math.Max(named, samples - colours));
        int alpha = KeepsAlpha(page, extras, reading) ? 1 : 0;
        using Image kept = image.ExtractBand(0, n: colours + alpha);
        bool isLab = colours == 3 && page.Value(TiffTag.PhotometricInterpretation) == Lab;
        return kept.Copy(interpretation: isLab ? Enums.Interpretation.Lab : image.Interpretation);
    }

    [GeneratedRegex(@"^ImageJ=.*\nimages=(?!1\b)", RegexOptions.Singleline)]
    private static partial Regex Stack();
}
