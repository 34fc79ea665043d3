using Mlic.Native.ImageSharp;
using Mlic.Native.Pipeline;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats.Tiff;
using SixLabors.ImageSharp.Metadata;
using SixLabors.ImageSharp.Metadata.Profiles.Exif;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.Pictures;

/// <summary>TIFF through ImageSharp, after refusing by name the kinds that it cannot read.</summary>
internal static class TiffReader
{
    private const int WhiteIsZero = 0,
        BlackIsZero = 1,
        Separated = 5;
    private const int ModifiedHuffman = 2,
        Group3Fax = 3,
        Group4Fax = 4;
    private const int FloatSamples = 3;

    public static MlicPicture Read(byte[] file, MlicCodecOptions limits)
    {
        var directory = new TiffDirectory(file);
        (long? photometric, long samples) = (
            directory.Value(TiffTag.PhotometricInterpretation),
            directory.Value(TiffTag.SamplesPerPixel) ?? 1
        );
        string? kind =
            directory.Value(TiffTag.SampleFormat) == FloatSamples ? "floating-point"
            : photometric == Separated ? "CMYK"
            : directory.HasNext ? "multi-page"
            : null;
        if (kind is not null)
            throw PictureReader.Refusal($"it is a {kind} TIFF, which is not supported; convert it to a single RGB picture first");
        int Side(TiffTag tag) =>
            directory.Value(tag) is > 0 and long side
                ? (int)Math.Min(side, int.MaxValue)
                : throw new InvalidDataException("it has no size");
        Limits.CheckPixels(Side(TiffTag.ImageWidth), Side(TiffTag.ImageLength), limits.MaxPixels);

        // ImageSharp 2.1 decodes fax compression as white-is-zero whatever the file says, so ask for that and invert.
        bool invert = photometric == BlackIsZero && directory.Value(TiffTag.Compression) is ModifiedHuffman or Group3Fax or Group4Fax;
        if (invert)
            new TiffDirectory(file = [.. file]).Replace(TiffTag.PhotometricInterpretation, WhiteIsZero);
        using Image image =
            directory.Value(TiffTag.BitsPerSample) > 8
                ? Image.Load<Rgba64>(file, new TiffDecoder())
                : Image.Load<Rgba32>(file, new TiffDecoder());
        ImageFrameMetadata page = image.Frames.RootFrame.Metadata;
        foreach (IExifValue value in page.ExifProfile?.Values.Where(value => DescribesStorage((TiffTag)(ushort)value.Tag)).ToArray() ?? [])
            page.ExifProfile!.RemoveValue(value.Tag);
        var metadata = new MlicMetadata
        {
            Icc = page.IccProfile?.ToByteArray(),
            Exif = page.ExifProfile?.ToByteArray(),
            Xmp = page.XmpProfile?.ToByteArray(),
        };
        MlicPicture picture = Channels.Convert(
            ImageConversion.ToPicture(image),
            gray: photometric is WhiteIsZero or BlackIsZero,
            alpha: samples is 2 or > 3
        );
        for (int i = 0; invert && i < picture.Pixels.Length; i++)
            picture.Pixels[i] ^= 0xFF;
        return picture.With(metadata);
    }

    /// <summary>Whether a tag is about a TIFF file's own storage, and so would be false of any other file.</summary>
    private static bool DescribesStorage(TiffTag tag) => Enum.IsDefined(tag) && tag != TiffTag.Orientation;
}
