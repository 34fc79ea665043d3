using Mlic.Native.Format;
using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures;

/// <summary>Reads the pictures that people have, recognised by content, and turns them upright.</summary>
internal static class PictureReader
{
    /// <summary>Begins to load libvips and to bind its calls, which takes longer than reading a small picture.</summary>
    public static void WarmUp() =>
        new Thread(() =>
        {
            try
            {
                Vips.Apply(new MlicPicture([0], new(1, 1, PixelFormat.Gray8), new()), image => image.Copy());
            }
            catch (TypeInitializationException)
            {
                // The first read that needs it gets the same error.
            }
        }).Start();

    public static MlicPicture Read(string path, MlicCodecOptions limits) => Read(File.ReadAllBytes(path), limits);

    /// <summary>For a caller that has no use for warnings.</summary>
    public static MlicPicture Read(byte[] file, MlicCodecOptions limits) => Read(file, new Reading(limits));

    public static MlicPicture Read(byte[] file, Reading reading)
    {
        MlicPicture picture = Decode(file, reading);
        MlicMetadata metadata = picture.Metadata;
        if (!metadata.Icc.IsEmpty && !IccProfiles.Describes(metadata.Icc.Span, picture.Layout.Format))
        {
            // The conversion of CMYK and Lab has its own warning.
            if (!IccProfiles.IsOf(metadata.Icc.Span, "CMYK"u8) || reading.First(Loss.Samples) is null)
                reading.Drop(Reading.Profile, "does not describe such pixels");
            metadata = metadata with { Icc = default };
        }
        metadata = Attachments.Forget(metadata with { Resolution = metadata.Resolution ?? ExifData.ResolutionIn(metadata.Exif) }, reading);
        picture = picture.With(metadata);

        // An RGB profile would not fit grey pixels, so a picture that has one stays RGB.
        bool isGray = metadata is { Icc.IsEmpty: true, Cicp: null } && Channels.IsNeutral(picture);
        return Orientation.Upright(isGray ? Channels.Convert(picture, gray: true) : picture, reading);
    }

    public static MlicException Refusal(string reason) => new(MlicError.UnsupportedPicture, reason);

    public static MlicException Animation(string format, long frames) =>
        Refusal($"it is an animated {format} of {frames} frames, and .mlic holds one still picture; extract a frame first");

    public static MlicPicture With(this MlicPicture picture, MlicMetadata metadata) => new(picture.Pixels, picture.Layout, metadata);

    private static MlicPicture Decode(byte[] file, Reading reading)
    {
        PictureFormat format = reading.Format =
            PictureFormat.Of(file)
            ?? throw Refusal(
                file.Length == 0 ? "it is empty"
                : file.AsSpan().StartsWith(FileHeader.Magic) ? "it is already a .mlic file"
                : $"it is not a {PictureFormat.Readable} picture"
            );
        try
        {
            return format.Read?.Invoke(file, reading)
                ?? throw Refusal($"it is {format.Name}, which needs a codec that mlic does not carry; convert it to PNG first");
        }
        catch (Exception error) when (error is InvalidDataException or NetVips.VipsException)
        {
            string detail = (error is NetVips.VipsException failure ? Vips.Reason(failure) : error.Message).TrimEnd('.');
            throw new MlicException(
                MlicError.UnsupportedPicture,
                $"it is a damaged or unusual {format.Name} file: {detail}; save it again as PNG",
                error
            );
        }
    }
}
