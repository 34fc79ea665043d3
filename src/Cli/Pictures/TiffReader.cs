using Mlic.Native.ImageSharp;
using Mlic.Native.Pipeline;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats.Tiff;
using SixLabors.ImageSharp.Metadata;
using SixLabors.ImageSharp.Metadata.Profiles.Exif;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.Cli.Pictures;

/// <summary>TIFF through ImageSharp, after refusing by name the kinds that it cannot read.</summary>
internal static class TiffReader
{
    /// <summary>The tags that describe a TIFF file's own storage, and would be false of any other.</summary>
    private static readonly int[] StorageTags =
    [
        254,
        255,
        256,
        257,
        258,
        259,
        262,
        266,
        273,
        277,
        278,
        279,
        284,
        292,
        293,
        317,
        320,
        322,
        323,
        324,
        325,
        338,
        339,
        347,
        700,
        34675,
    ];

    public static MlicPicture Read(byte[] file, MlicCodecOptions limits)
    {
        var directory = new TiffDirectory(file);
        (long? photometric, long samples) = (
            directory.Value(TiffDirectory.Photometric),
            directory.Value(TiffDirectory.SamplesPerPixel) ?? 1
        );
        string? kind =
            directory.Value(TiffDirectory.SampleFormat) == 3 ? "floating-point"
            : photometric == 5 ? "CMYK"
            : directory.HasNext ? "multi-page"
            : null;
        if (kind is not null)
            throw PictureReader.Refusal($"it is a {kind} TIFF, which is not supported; convert it to a single RGB picture first");
        int Side(int tag) =>
            directory.Value(tag) is > 0 and long side
                ? (int)Math.Min(side, int.MaxValue)
                : throw new InvalidDataException("it has no size");
        Limits.CheckPixels(Side(TiffDirectory.Width), Side(TiffDirectory.Height), limits.MaxPixels);

        // ImageSharp 2.1 decodes fax compression as white-is-zero whatever the file says, so ask for that and invert.
        bool invert = photometric == 1 && directory.Value(TiffDirectory.Compression) is 2 or 3 or 4;
        if (invert)
            new TiffDirectory(file = [.. file]).Replace(TiffDirectory.Photometric, 0);
        using Image image =
            directory.Value(TiffDirectory.BitsPerSample) > 8
                ? Image.Load<Rgba64>(file, new TiffDecoder())
                : Image.Load<Rgba32>(file, new TiffDecoder());
        ImageFrameMetadata page = image.Frames.RootFrame.Metadata;
        foreach (IExifValue value in page.ExifProfile?.Values.Where(value => StorageTags.Contains((ushort)value.Tag)).ToArray() ?? [])
            page.ExifProfile!.RemoveValue(value.Tag);
        var metadata = new MlicMetadata
        {
            Icc = page.IccProfile?.ToByteArray(),
            Exif = page.ExifProfile?.ToByteArray(),
            Xmp = page.XmpProfile?.ToByteArray(),
        };
        MlicPicture picture = Channels.Convert(ImageConversion.ToPicture(image), gray: photometric is 0 or 1, alpha: samples is 2 or > 3);
        for (int i = 0; invert && i < picture.Pixels.Length; i++)
            picture.Pixels[i] ^= 0xFF;
        return picture.With(metadata);
    }
}
