using System.Diagnostics;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Evaluation;

/// <summary>A codec with the qualities to try it at, and its results so far. It codes 8-bit RGB to real bytes and back.</summary>
internal sealed class Contender(string name, double[] qualities, Func<MlicPicture, double, byte[]> encode, Func<byte[], MlicPicture> decode)
{
    private readonly List<RatePoint> results = [];

    public int Qualities => qualities.Length;

    /// <summary>Each quality's means over the pictures.</summary>
    public RateCurve Curve =>
        new(
            name,
            [
                .. results
                    .GroupBy(result => result.Quality)
                    .Select(same => new RatePoint(same.Average(r => r.BitsPerPixel), same.Average(r => r.Psnr))
                    {
                        Quality = same.Key,
                        MsSsim = same.Average(r => r.MsSsim),
                        EncodeSeconds = same.Average(r => r.EncodeSeconds),
                        DecodeSeconds = same.Average(r => r.DecodeSeconds),
                    }),
            ]
        );

    /// <summary>Baseline JPEG with 4:2:0 chroma and optimised Huffman tables, and libwebp, both as libvips carries them.</summary>
    public static Contender[] Peers() =>
        [
            new(
                "jpeg",
                [5, 10, 20, 35, 50, 70, 80, 90, 95],
                Within(JpegWriter.LongestSide, (picture, quality) => JpegWriter.Encode(picture, quality)),
                DecodePeer
            ),
            new("webp", [0, 5, 20, 40, 60, 75, 85, 92, 97], Within(WebP.LongestSide, WebP.Encode), DecodePeer),
        ];

    /// <param name="measured">Called after each quality.</param>
    public void Measure(MlicPicture picture, Action measured)
    {
        (int width, int height) = (picture.Layout.Width, picture.Layout.Height);
        float[] original = Unit(picture);
        foreach (double quality in qualities)
        {
            long start = Stopwatch.GetTimestamp();
            byte[] file = encode(picture, quality);
            long encoded = Stopwatch.GetTimestamp();
            MlicPicture decoded = decode(file);
            double decodeSeconds = Stopwatch.GetElapsedTime(encoded).TotalSeconds;
            results.Add(
                new RatePoint(8.0 * file.Length / picture.Layout.PixelCount, Fidelity.Psnr(picture, decoded))
                {
                    Quality = quality,
                    MsSsim = Math.Min(width, height) >= MsSsim.Window ? MsSsim.Measure(original, Unit(decoded), width, height) : null,
                    EncodeSeconds = Stopwatch.GetElapsedTime(start, encoded).TotalSeconds,
                    DecodeSeconds = decodeSeconds,
                }
            );
            measured();
        }
    }

    private static float[] Unit(MlicPicture picture)
    {
        var values = new float[picture.Pixels.Length];
        for (int y = 0; y < picture.Layout.Height; y++)
            new PixelView(picture.Pixels, picture.Layout).ReadRgb(y, 0, values.AsSpan(y * picture.Layout.Stride, picture.Layout.Stride));
        return values;
    }

    private static Func<MlicPicture, double, byte[]> Within(int longestSide, Func<MlicPicture, int, byte[]> encode) =>
        (picture, quality) =>
            Math.Max(picture.Layout.Width, picture.Layout.Height) <= longestSide
                ? encode(picture, (int)quality)
                : throw PictureReader.Refusal("it is too large for JPEG or WebP; pass --no-peers");

    private static MlicPicture DecodePeer(byte[] file) =>
        Channels.ToRgb8(PictureReader.Read(file, new MlicCodecOptions { MaxPixels = long.MaxValue }));
}
