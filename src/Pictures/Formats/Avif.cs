using Mlic.Native.Pictures.Metadata;
using NetVips;
using static NetVips.Enums;

namespace Mlic.Native.Pictures.Formats;

/// <summary>AVIF. Its profiles go through libvips, and only its colour space is read and written here.</summary>
internal static class Avif
{
    public const int LongestSide = 16384;

    private const int Quality = 95,
        Unspecified = 2;

    private static readonly MlicCicp Srgb = new(Primaries: 1, Transfer: 13);

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        if (Signatures.HasBrand(file, "avis"u8))
            throw PictureReader.Refusal("it is an animated AVIF, and .mlic holds one still picture; extract a frame first");
        if (Signatures.HasBrand(file, "tmap"u8))
            reading.Warn(Attachments.GainMap);
        var metadata = new MlicMetadata { Cicp = ColourSpace(file) };
        Image Load()
        {
            using Image image = Image.HeifloadBuffer(file, access: Access.Sequential, failOn: FailOn.Error);
            if (image.Contains("n-pages") && image.Get("n-pages") is int pages and > 1)
                throw PictureReader.Refusal($"it is an AVIF of {pages} pictures, and .mlic holds one; extract one first");
            byte[]? Blob(string name) => image.Contains(name) ? image.Get(name) as byte[] : null;
            metadata = metadata with
            {
                Icc = Blob("icc-profile-data"),
                Exif = ExifData.Unlabelled(Blob("exif-data")),
                Xmp = Blob("xmp-data"),
            };
            return image.Format == BandFormat.Ushort ? FillLowBits(image, (int)image.Get("bits-per-sample")) : image.Copy();
        }
        MlicPicture picture = Vips.Read(Load, reading);

        // The file's own boxes have turned the picture, and its EXIF only repeats what they say.
        return picture.With(Orientation.Reset(metadata, reading));
    }

    public static void Write(Stream output, MlicPicture picture, Action<string> drop)
    {
        (MlicMetadata metadata, bool deep) = (picture.Metadata, picture.Layout.Format.IsDeep());
        if (deep)
            drop("depth beyond 12 bits");

        // libvips writes only the EXIF that it has parsed from a file itself.
        var png = new MemoryStream();
        PngWriter.Write(png, picture.With(metadata with { Icc = default }), drop);
        using Image loaded = Image.PngloadBuffer(png.ToArray(), unlimited: true);
        using Image image = metadata.Icc.IsEmpty
            ? loaded.Copy()
            : loaded.Mutate(copy => copy.Set(GValue.BlobType, "icc-profile-data", metadata.Icc.ToArray()));
        byte[] file = image.HeifsaveBuffer(
            q: Quality,
            // Only then does libvips write a box for the colour space, and only if there is no profile.
            lossless: metadata is { Cicp: not null, Icc.IsEmpty: true },
            bitdepth: deep ? 12 : 8,
            compression: ForeignHeifCompression.Av1,
            effort: 1,
            subsampleMode: ForeignSubsample.Off,
            keep: ForeignKeep.Icc | ForeignKeep.Xmp | (metadata.Exif.IsEmpty ? 0 : ForeignKeep.Exif)
        );
        if (metadata.Cicp is { } cicp)
        {
            if (cicp.IsFullRange && CodePoints(file) is { IsEmpty: false } points)
                (points[1], points[3]) = (cicp.Primaries, cicp.Transfer);
            else
                drop("cICP colour space");
        }
        output.Write(file);
    }

    /// <summary>Null for sRGB, which a picture with no stated colour space is taken to be. The decoder gives full-range RGB.</summary>
    private static MlicCicp? ColourSpace(byte[] file) =>
        CodePoints(file) is [0, byte primaries, 0, byte transfer]
        && new MlicCicp(primaries == Unspecified ? Srgb.Primaries : primaries, transfer == Unspecified ? Srgb.Transfer : transfer)
            is var stated
        && stated != Srgb
            ? stated
            : null;

    /// <summary>The primaries and the transfer function, in 16 bits each, of the first colour box among the items' properties.</summary>
    private static Span<byte> CodePoints(Span<byte> file)
    {
        int properties = file.IndexOf("ipco"u8),
            length = properties >= 4 ? BigEndian.Word(file[(properties - 4)..]) : 0;
        Span<byte> boxes = length > 0 ? file.Slice(properties, Math.Min(length, file.Length - properties)) : [];
        return boxes.IndexOf("colrnclx"u8) is >= 0 and int at && at + 12 <= boxes.Length ? boxes.Slice(at + 8, 4) : [];
    }

    /// <summary>libvips shifts 10 and 12 bits up to 16, which would leave white grey and solid alpha translucent.</summary>
    private static Image FillLowBits(Image image, int bits)
    {
        using Image low = image >> bits;
        return image | low;
    }
}
