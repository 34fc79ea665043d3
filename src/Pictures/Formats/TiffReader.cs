using Mlic.Native.Pictures.Metadata;
using NetVips;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Reads the one picture of a TIFF file, and refuses by name the kinds that a .mlic file cannot hold.</summary>
internal static class TiffReader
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
    private const int OldStyleJpeg = 6,
        Jpeg = 7,
        SeparatePlanes = 2,
        Cmyk = 1;

    /// <summary>The bits of <see cref="TiffTag.NewSubfileType"/>, and a value of <see cref="TiffTag.SubfileType"/>.</summary>
    private const int ReducedBit = 1,
        MaskBit = 4,
        ReducedType = 2;

    /// <summary>The values of <see cref="TiffTag.ExtraSamples"/> that are alpha.</summary>
    private const int Premultiplied = 1,
        Straight = 2;

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        (int index, TiffDirectory page) = ChoosePage(file, reading);
        long samples = page.Value(TiffTag.SamplesPerPixel) ?? 1;
        string? kind = page.Value(TiffTag.SampleFormat) switch
        {
            FloatSamples => "floating-point",
            not (null or UnsignedSamples or UndefinedSamples) => "signed",
            _ when page.Value(TiffTag.BitsPerSample) > 32 => $"{page.Value(TiffTag.BitsPerSample)}-bit",
            _ when page.Value(TiffTag.PhotometricInterpretation) is not (null or (>= WhiteIsZero and <= Palette) or Inks or YCbCr or Lab) =>
                "raw or specially coloured",
            _ when page.Value(TiffTag.InkSet) is not (null or Cmyk) => "spot-colour",
            _ => samples > MostSamples ? $"{samples}-channel" : null,
        };
        if (kind is not null)
            throw PictureReader.Refusal($"it is a {kind} TIFF, which is not supported; convert it to 8 or 16 bits of RGB first");
        if (!reading.Allows(page.Value(TiffTag.TileWidth) ?? 0, page.Value(TiffTag.TileLength) ?? 0))
            throw new InvalidDataException("its tiles are larger than the limit on pixels");

        MlicMetadata metadata = MetadataOf(page, reading);
        return Decode(file, index, page, metadata.Icc, reading).With(metadata);
    }

    private static MlicPicture Decode(byte[] file, int index, TiffDirectory page, ReadOnlyMemory<byte> icc, Reading reading)
    {
        // libvips would take YCbCr for RGB, unless its JPEG decoder has converted it.
        (long? compression, bool isPlanar) = (page.Value(TiffTag.Compression), page.Value(TiffTag.PlanarConfiguration) == SeparatePlanes);
        if (compression == OldStyleJpeg || (page.Value(TiffTag.PhotometricInterpretation) == YCbCr && (compression != Jpeg || isPlanar)))
            return RareTiff.ReadYCbCr(Checked(file, page, reading));
        (long bits, long samples) = (page.Value(TiffTag.BitsPerSample) ?? 1, page.Value(TiffTag.SamplesPerPixel) ?? 1);
        bool isUsual = bits is 8 or 16 || (bits is 1 or 2 or 4 && samples == 1),
            hasTiledPlanes = samples > 1 && isPlanar && page[TiffTag.TileWidth] is not null;
        int colours = page.Value(TiffTag.PhotometricInterpretation) switch
        {
            WhiteIsZero or BlackIsZero => 1,
            Rgb => 3,
            _ => 0,
        };
        if ((isUsual && !hasTiledPlanes) || colours == 0 || samples < colours || page.Value(TiffTag.ExtraSamples) == Premultiplied)
            return Vips.Read(() => Load(file, index, page, reading), reading, icc);
        if (bits > 16)
            reading.Warn($"reduced its {bits}-bit samples to 16 bits");
        PixelFormat format = PixelFormats.Of(colours == 1, KeepsAlpha(page, samples - colours, reading), deep: bits > 8);
        return RareTiff.ReadSamples(Checked(file, page, reading), format);
    }

    /// <summary>The file, with a new directory of only the page's storage, in which every size and count is possible.</summary>
    private static byte[] Checked(byte[] file, TiffDirectory page, Reading reading)
    {
        int Side(TiffTag tag) => (int)Math.Clamp(page.Value(tag) ?? 0, 0, int.MaxValue);
        reading.Admit(Side(TiffTag.ImageWidth), Side(TiffTag.ImageLength));
        TiffField[] storage =
        [
            .. page.Fields.Where(field => field.Tag < TiffTag.Xmp && !field.Tag.IsDescriptive()).DistinctBy(field => field.Tag),
        ];
        TiffTag[] lengths = [TiffTag.StripByteCounts, TiffTag.TileByteCounts, TiffTag.JpegInterchangeFormatLength];
        if (
            storage.Sum(field => (long)field.Values.Length) > file.Length
            || storage.Any(field => lengths.Contains(field.Tag) && page.Numbers(field).Any(length => (ulong)length > (ulong)file.Length))
        )
            throw new InvalidDataException("it is cut short");
        if (
            storage.Any(field =>
                field.Type is not (TiffType.Short or TiffType.Long or TiffType.Long8)
                && (field.Tag < TiffTag.XResolution || lengths.Contains(field.Tag))
            )
        )
            throw new InvalidDataException("its directory is impossible");

        var builder = new TiffBuilder([
            .. file[..2],
            .. TiffBuilder.Number(TiffDirectory.ClassicVersion, 2, page.IsLittleEndian),
            .. file.AsSpan(4),
        ]);
        return builder.Finish(
            storage.Select(field => field.Type < TiffType.Long8 ? field : builder.Field(field.Tag, TiffType.Long, [.. page.Numbers(field)]))
        );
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
    private static (int Index, TiffDirectory Page) ChoosePage(byte[] file, Reading reading)
    {
        TiffDirectory first = TiffDirectory.First(file) ?? throw new InvalidDataException("its directory is missing or impossible");
        (int, TiffDirectory)? chosen = null;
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
                    ? (index, page)
                    : throw PictureReader.Refusal("it is a multi-page TIFF, and .mlic holds one picture; split it first");
        }

        // A camera's raw file starts with a preview, and has the sensor's data where no page leads.
        bool isRaw = first[TiffTag.DngVersion] is not null || (chosen is null && first[TiffTag.SubDirectories] is not null);
        return isRaw ? throw PictureReader.Refusal("it is a camera's raw file; develop it first") : chosen ?? (0, first);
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
    private static Image Load(byte[] file, int index, TiffDirectory page, Reading reading)
    {
        using Image image = Image.TiffloadBuffer(file, page: index, access: Enums.Access.Sequential, failOn: Enums.FailOn.Error);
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
        return image.Coding == Enums.Coding.None ? image.ExtractBand(0, n: colours + alpha) : image.Copy();
    }
}
