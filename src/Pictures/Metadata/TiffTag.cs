namespace Mlic.Native.Pictures.Metadata;

/// <summary>The tags of TIFF and EXIF that are looked at, under their names in the standards.</summary>
internal enum TiffTag
{
    NewSubfileType = 254,
    SubfileType = 255,
    ImageWidth = 256,
    ImageLength = 257,
    BitsPerSample = 258,
    Compression = 259,
    PhotometricInterpretation = 262,
    DocumentName = 269,
    ImageDescription = 270,
    Make = 271,
    Model = 272,
    StripOffsets = 273,
    Orientation = 274,
    SamplesPerPixel = 277,
    RowsPerStrip = 278,
    StripByteCounts = 279,
    XResolution = 282,
    YResolution = 283,
    PlanarConfiguration = 284,
    PageName = 285,
    ResolutionUnit = 296,
    Software = 305,
    DateTime = 306,
    Artist = 315,
    HostComputer = 316,
    WhitePoint = 318,
    PrimaryChromaticities = 319,
    TileWidth = 322,
    TileLength = 323,
    TileOffsets = 324,
    TileByteCounts = 325,
    SubDirectories = 330,
    InkSet = 332,
    ExtraSamples = 338,
    SampleFormat = 339,
    JpegInterchangeFormat = 513,
    JpegInterchangeFormatLength = 514,
    Xmp = 700,
    Iptc = 33723,
    PhotoshopResources = 34377,
    ExifDirectory = 34665,
    IccProfile = 34675,
    GpsDirectory = 34853,
    PhotoshopLayers = 37724,
    PixelXDimension = 40962,
    PixelYDimension = 40963,
    InteroperabilityDirectory = 40965,
    MultiPictureEntries = 45058,
    DngVersion = 50706,
}

/// <summary>The types of a field's values that are told apart.</summary>
internal enum TiffType
{
    Byte = 1,
    Short = 3,
    Long = 4,
    Rational = 5,
    Undefined = 7,

    /// <summary>The first of those that only BigTIFF has.</summary>
    Long8 = 16,
}

internal static class TiffTags
{
    /// <summary>
    /// Whether a tag of a picture's own directory tells of the picture. The others tell of one file's storage, and would be false of any
    /// other file, or have a place of their own in <see cref="MlicMetadata"/>.
    /// </summary>
    public static bool IsDescriptive(this TiffTag tag) =>
        tag is (>= TiffTag.DocumentName and <= TiffTag.Model) or TiffTag.Orientation or TiffTag.PageName or TiffTag.Software
            or TiffTag.DateTime or TiffTag.Artist or TiffTag.HostComputer or TiffTag.WhitePoint or TiffTag.PrimaryChromaticities
            or (> TiffTag.Xmp and not (TiffTag.Iptc or TiffTag.PhotoshopResources or TiffTag.IccProfile or TiffTag.PhotoshopLayers));
}
