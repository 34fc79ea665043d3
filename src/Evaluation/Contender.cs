using System.Diagnostics;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures;

namespace Mlic.Native.Evaluation;

/// <summary>A codec with the qualities to try it at, and its results so far. It codes 8-bit RGB to real bytes and back.</summary>
internal sealed class Contender(string name, double[] qualities, Func<MlicPicture, double, byte[]> encode, Func<byte[], MlicPicture> decode)
{
    private readonly List<RateCurve> pictures = [];

    public string Name => name;

    public int Qualities => qualities.Length;

    /// <summary>Each picture's own curve, in the order of their measuring.</summary>
    public IReadOnlyList<RateCurve> Pictures => pictures;

    /// <summary>Each quality's means over the pictures.</summary>
    public RateCurve Curve =>
        new(
            name,
            [
                .. pictures
                    .SelectMany(picture => picture.Points)
                    .GroupBy(result => result.Quality)
                    .Select(same => new RatePoint(same.Average(r => r.BitsPerPixel), same.Average(r => r.Psnr))
                    {
                        Quality = same.Key,
                        MsSsim = same.Average(r => r.MsSsim),
                        Ssimulacra2 = same.Average(r => r.Ssimulacra2),
                        EncodeSeconds = same.Average(r => r.EncodeSeconds),
                        DecodeSeconds = same.Average(r => r.DecodeSeconds),
                    }),
            ]
        );

    /// <param name="measured">Called after each quality.</param>
    public void Measure(MlicPicture picture, Action measured)
    {
        (int width, int height) = (picture.Layout.Width, picture.Layout.Height);
        float[] original = Unit(picture);
        var results = new List<RatePoint>();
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
                    Ssimulacra2 = decoded.ComputeSsimulacra2(picture.Pixels),
                    EncodeSeconds = Stopwatch.GetElapsedTime(start, encoded).TotalSeconds,
                    DecodeSeconds = decodeSeconds,
                }
            );
            measured();
        }
        pictures.Add(new(name, results));
    }

    private static float[] Unit(MlicPicture picture)
    {
        var values = new float[picture.Pixels.Length];
        for (int y = 0; y < picture.Layout.Height; y++)
            new PixelView(picture.Pixels, picture.Layout).ReadRgb(y, 0, values.AsSpan(y * picture.Layout.Stride, picture.Layout.Stride));
        return values;
    }
}
