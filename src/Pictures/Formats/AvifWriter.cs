using NetVips;
using static NetVips.Enums;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Writes an AVIF through libvips, and then states its colour space.</summary>
internal static class AvifWriter
{
    public const int LongestSide = 16384;

    public static void Write(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        (MlicMetadata metadata, bool deep) = (picture.Metadata, picture.Layout.Format.IsDeep());
        if (deep)
            drop("depth beyond 12 bits");

        // libvips writes only the EXIF that it has parsed from a file itself.
        var png = new MemoryStream();
        PngWriter.Write(png, picture.With(metadata with { Icc = default }), drop, writing);
        using Image loaded = Image.PngloadBuffer(png.ToArray(), unlimited: true);
        using Image image = metadata.Icc.IsEmpty
            ? loaded.Copy()
            : loaded.Mutate(copy => copy.Set(GValue.BlobType, "icc-profile-data", metadata.Icc.ToArray()));

        // libvips has one quality for colour and alpha. It states a colour space only in a lossless file that has no profile.
        bool isLossless =
            writing.Quality is null
            && (writing.IsExact || picture.Layout.Format.HasAlpha() || metadata is { Cicp: not null, Icc.IsEmpty: true });
        if (!isLossless && picture.Layout.Format.HasAlpha())
            drop("exact alpha at that quality");
        byte[] file = image.HeifsaveBuffer(
            q: writing.Quality ?? Writing.UsualQuality,
            lossless: isLossless,
            bitdepth: deep ? 12 : 8,
            compression: ForeignHeifCompression.Av1,
            effort: 1,
            subsampleMode: ForeignSubsample.Off,
            keep: ForeignKeep.Icc | ForeignKeep.Xmp | (metadata.Exif.IsEmpty ? 0 : ForeignKeep.Exif)
        );
        if (metadata.Cicp is { } cicp)
        {
            if (cicp.IsFullRange && isLossless && CodePoints(file) is { IsEmpty: false } points)
                (points[1], points[3]) = (cicp.Primaries, cicp.Transfer);
            else
                drop("cICP colour space");
        }
        output.Write(file);
    }

    /// <summary>The primaries and the transfer function, in 16 bits each, of the picture's colour box.</summary>
    private static Span<byte> CodePoints(byte[] file)
    {
        var items = new HeifItems(file);
        Span<byte> box = items.Property(items.Primary, "colr").Span;
        return box.StartsWith("nclx"u8) ? box[4..8] : [];
    }
}
