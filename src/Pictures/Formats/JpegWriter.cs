using static NetVips.Enums;

namespace Mlic.Native.Pictures.Formats;

internal static class JpegWriter
{
    public const int LongestSide = 65500;


    public static void Write(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        if (writing is { IsExact: true, Quality: null })
            drop("exact pixels");
        byte[] bare = Encode(picture, writing.Quality ?? Writing.UsualQuality, halvesChroma: false);
        output.Write([0xFF, (byte)JpegMarker.StartOfImage]);
        JpegMetadata.Write(output, picture.Metadata, drop);
        output.Write(bare.AsSpan(JpegSegments.Read(bare).First(segment => segment.Marker < JpegMarker.App0).Start - 4));
    }

    /// <summary>A baseline JPEG with no metadata.</summary>
    public static byte[] Encode(MlicPicture picture, int quality, bool halvesChroma = true) =>
        Vips.With(
            picture,
            image =>
                image.JpegsaveBuffer(
                    q: quality,
                    optimizeCoding: true,
                    subsampleMode: halvesChroma ? ForeignSubsample.On : ForeignSubsample.Off,
                    keep: ForeignKeep.None
                )
        );
}
