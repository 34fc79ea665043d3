using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;

namespace Mlic.Native.Evaluation;

/// <summary>The other codecs that ours can be measured against, each with settings that span our qualities.</summary>
internal static class Peers
{
    /// <summary>JPEG is baseline, with 4:2:0 chroma and optimised Huffman tables. It and WebP come with libvips.</summary>
    public static Contender[] All() =>
        [
            Carried("jpeg", [5, 10, 20, 35, 50, 70, 80, 90, 95], JpegWriter.LongestSide, (picture, q) => JpegWriter.Encode(picture, q)),
            Carried("webp", [0, 5, 20, 40, 60, 75, 85, 92, 97], WebP.LongestSide, WebP.Encode),
            Installed("avif", [57, 50, 42, 33, 24, 16, 9, 4], PeerProgram.Avif),
            Installed("avif-iq", [60, 52, 42, 33, 24, 16, 9, 4], PeerProgram.AvifIq),
            Installed("jxl", [12, 8, 5, 3, 2, 1.2, 0.7, 0.4], PeerProgram.JpegXl),
        ];

    private static Contender Carried(string name, double[] settings, int longestSide, Func<MlicPicture, int, byte[]> encode) =>
        new(
            name,
            settings,
            (picture, quality) =>
                Math.Max(picture.Layout.Width, picture.Layout.Height) <= longestSide
                    ? encode(picture, (int)quality)
                    : throw new IOException($"it is too large for {name}"),
            file => Channels.ToRgb8(Outside.Read(file))
        );

    private static Contender Installed(string name, double[] settings, PeerProgram program) =>
        new(name, settings, program.Encode, file => Channels.ToRgb8(program.Decode(file)));
}
