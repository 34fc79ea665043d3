using System.Runtime.InteropServices;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using NetVips;
using static NetVips.Enums;

namespace Mlic.Native.Pictures;

/// <summary>
/// libvips, which decodes and encodes the pixels of most formats. Each reader names its loader, so that no file reaches the others,
/// such as SVG's. Metadata mostly goes around it, since it rewrites EXIF and has no place for several kinds.
/// </summary>
internal static class Vips
{
    [ThreadStatic]
    private static bool complained;

    static Vips()
    {
        // The cache would keep every picture's buffers, and a file's rows come one after another in any case.
        (Cache.Max, NetVips.NetVips.Concurrency) = (0, 1);
        Log.SetLogHandler("VIPS", LogLevelFlags.Warning | LogLevelFlags.Message, (_, _, _) => complained = true);
    }

    /// <summary>Decodes a picture as grey or RGB, with alpha if it has more channels.</summary>
    /// <param name="load">Opens it, which reads only its header.</param>
    /// <param name="icc">The file's profile, by which CMYK becomes sRGB.</param>
    public static MlicPicture Read(Func<Image> load, Reading reading, ReadOnlyMemory<byte> icc = default) =>
        Read(load, reading, icc, out _);

    /// <param name="warned">Whether the decoder had a complaint by the time it was closed.</param>
    /// <inheritdoc cref="Read(Func{Image}, Reading, ReadOnlyMemory{byte})"/>
    public static MlicPicture Read(Func<Image> load, Reading reading, ReadOnlyMemory<byte> icc, out bool warned)
    {
        MlicPicture picture;
        using (Image image = load())
        {
            reading.Admit(image.Width, image.Height);
            using Image colours = ToGrayOrRgb(image, icc, reading);
            picture = ToPicture(colours);
            complained = false;
        }
        warned = complained;
        return picture;
    }

    /// <summary>Lends a picture's pixels to an operation, which must be done with them when it returns.</summary>
    public static T With<T>(MlicPicture picture, Func<Image, T> work)
    {
        PixelFormat format = picture.Layout.Format;
        using var pinned = new PinnedGCHandle<byte[]>(picture.Pixels);
        using Image raw = Wrap(picture.Pixels, picture.Layout);
        using Image image = raw.Copy(
            interpretation: format.IsGray() ? (format.IsDeep() ? Interpretation.Grey16 : Interpretation.Bw)
            : format.IsDeep() ? Interpretation.Rgb16
            : Interpretation.Srgb
        );
        return work(image);
    }

    /// <summary>The result of an operation, with the same metadata.</summary>
    public static MlicPicture Apply(MlicPicture picture, Func<Image, Image> operation) =>
        With(
            picture,
            image =>
            {
                using Image result = operation(image);
                return ToPicture(result).With(picture.Metadata);
            }
        );

    /// <summary>Scales the top left part of a picture. An enlarged pixel keeps its edges.</summary>
    public static MlicPicture Resize(MlicPicture picture, int width, int height, double scale) =>
        Apply(
            picture,
            image =>
            {
                using Image part = image.Crop(0, 0, width, height);
                return part.Resize(scale, scale >= 2 ? Kernel.Nearest : Kernel.Linear);
            }
        );

    /// <summary>The codec's own words, from among the lines of a failure.</summary>
    public static string Reason(VipsException error) =>
        error.Message.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries) is [_, string cause, ..]
            ? cause[(cause.IndexOf(": ", StringComparison.Ordinal) + 1)..].Trim()
            : "its pixels cannot be decoded";

    private static MlicPicture ToPicture(Image image)
    {
        if (image.Format is not (BandFormat.Uchar or BandFormat.Ushort) || image.Bands > 4)
            throw new InvalidDataException("its samples are neither 8 nor 16 bits of grey or RGB");
        var layout = new PixelLayout(
            image.Width,
            image.Height,
            PixelFormats.Of(image.Bands < 3, image.Bands % 2 == 0, image.Format == BandFormat.Ushort)
        );
        byte[] pixels = Limits.Allocate(layout);
        using var pinned = new PinnedGCHandle<byte[]>(pixels);
        using Image target = Wrap(pixels, layout);
        image.Write(target);
        return new MlicPicture(pixels, layout, new());
    }

    private static Image Wrap(byte[] pinned, PixelLayout layout) =>
        Image.NewFromMemory(
            Marshal.UnsafeAddrOfPinnedArrayElement(pinned, 0),
            (ulong)pinned.Length,
            layout.Width,
            layout.Height,
            layout.Format.Samples(),
            layout.Format.IsDeep() ? BandFormat.Ushort : BandFormat.Uchar
        );

    private static Image ToGrayOrRgb(Image image, ReadOnlyMemory<byte> icc, Reading reading)
    {
        bool deep = image.Format is BandFormat.Ushort or BandFormat.Short;
        if (image.Interpretation is Interpretation.Labq or Interpretation.Labs or Interpretation.Lab)
        {
            reading.Warn("converted its Lab colours to sRGB");
            return image.Colourspace(deep ? Interpretation.Rgb16 : Interpretation.Srgb);
        }
        if (image.Interpretation != Interpretation.Cmyk)
            return image.Copy();
        if (IccProfiles.IsOf(icc.Span, "CMYK"u8) && ThroughProfile(image, deep) is { } converted)
        {
            reading.Warn("converted its CMYK colours to sRGB, by their profile");
            return converted;
        }

        reading.Warn("converted its CMYK colours to RGB by the plain formula, for want of a usable profile");
        int peak = deep ? ushort.MaxValue : byte.MaxValue;
        using Image paper = image.Invert(),
            colours = paper.ExtractBand(0, n: 3),
            black = paper[3],
            product = colours * black;
        using Image scaled = product.Linear([1.0 / peak], [0.5]),
            rgb = scaled.Cast(image.Format),
            last = image[image.Bands - 1];
        return image.Bands > 4 ? rgb.Bandjoin(last) : rgb.Copy();
    }

    private static Image? ThroughProfile(Image image, bool deep)
    {
        try
        {
            // With a damaged profile it complains, and takes one of its own.
            complained = false;
            using Image converted = image.IccTransform("srgb", embedded: true, intent: Intent.Perceptual, depth: deep ? 16 : 8);
            return complained ? null : converted.Copy();
        }
        catch (VipsException)
        {
            return null;
        }
    }
}
