using System.Collections.Concurrent;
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
    /// <summary>
    /// libvips has one log and one error text for all threads. Reads share this lock, and one that needs either holds it alone.
    /// </summary>
    private static readonly ReaderWriterLockSlim Sharing = new();
    private static readonly ConcurrentQueue<string> Complaints = [];

    static Vips()
    {
        // The cache would keep every picture's buffers, and a file's rows come one after another in any case.
        (Cache.Max, NetVips.NetVips.Concurrency) = (0, 1);
        foreach (string domain in (string[])["VIPS", "tiff2vips"])
            Log.SetLogHandler(domain, LogLevelFlags.Warning | LogLevelFlags.Message, (_, _, text) => Complaints.Enqueue(text));
    }

    /// <summary>Decodes a picture as grey or RGB, with alpha if it has more channels.</summary>
    /// <param name="load">Opens it, which reads only its header. It is called more than once.</param>
    /// <param name="icc">The file's profile, by which CMYK becomes sRGB.</param>
    /// <returns>The picture, and what its decoder said on the way.</returns>
    public static (MlicPicture Picture, string[] Complaints) Read(Func<Image> load, Reading reading, ReadOnlyMemory<byte> icc = default)
    {
        ((int width, int height, Interpretation space), _) = Observe(load, image => (image.Width, image.Height, image.Interpretation));
        reading.Admit(width, height);
        bool hasProfile = space == Interpretation.Cmyk && IsUsableCmykProfile(icc);
        if (space is Interpretation.Cmyk or Interpretation.Lab)
            reading.Warn(ColourSpaces.Warning(space, hasProfile), Loss.Samples);
        return Observe(
            load,
            image =>
            {
                using Image colours = ColourSpaces.ToGrayOrRgb(image, hasProfile ? icc : default);
                return ToPicture(colours);
            }
        );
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

    /// <summary>With a damaged profile libvips complains, and takes one of its own.</summary>
    private static bool IsUsableCmykProfile(ReadOnlyMemory<byte> icc)
    {
        Image Convert()
        {
            using Image blank = Image.Black(1, 1, bands: 4),
                inks = blank.Copy(interpretation: Interpretation.Cmyk);
            return ColourSpaces.ToGrayOrRgb(inks, icc);
        }
        try
        {
            return IccProfiles.IsOf(icc.Span, "CMYK"u8) && Observe(Convert, image => image.Bands).Complaints is [];
        }
        catch (VipsException)
        {
            return false;
        }
    }

    /// <summary>If anything is said or fails, the work is done again alone, so that the words are about this picture.</summary>
    private static (T Result, string[] Complaints) Observe<T>(Func<Image> load, Func<Image, T> use)
    {
        T Work()
        {
            using Image image = load();
            return use(image);
        }

        Sharing.EnterReadLock();
        try
        {
            T result = Work();
            if (Complaints.IsEmpty)
                return (result, []);
        }
        catch (VipsException) { }
        finally
        {
            Sharing.ExitReadLock();
        }

        Sharing.EnterWriteLock();
        try
        {
            // Making this exception is NetVips' only way to empty the error text.
            _ = new VipsException("");
            Complaints.Clear();
            return (Work(), [.. Complaints]);
        }
        finally
        {
            Complaints.Clear();
            Sharing.ExitWriteLock();
        }
    }
}
