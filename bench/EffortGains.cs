using System.Diagnostics;
using Mlic.Native.Encoder;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using Mlic.Native.Runtime;

namespace Mlic.Native.Bench;

/// <summary>What each level of effort saves, and how long it takes. One run at the highest level passes through all the others.</summary>
internal static class EffortGains
{
    private const int Levels = 10;

    public static int Run(string[] files, double[] qualities, string? model, int threads)
    {
        using var codec = new MlicCodec(
            new()
            {
                ModelPath = model,
                Threads = threads,
                Device = MlicDevice.Cpu,
            }
        );
        codec.Prepare();
        (double[] gains, double[] seconds) = (new double[Levels], new double[Levels]);
        foreach (string file in files)
        {
            MlicPicture picture = PictureReader.Read(file, new());
            RatePoint Measure(byte[] stream) =>
                new(8.0 * stream.Length / picture.Layout.PixelCount, Fidelity.Psnr(picture, codec.Decode(stream)));

            var results = new List<(int Level, byte[] Stream, double Seconds)>();
            foreach (double quality in qualities)
            {
                using Engine.Lease lease = codec.Rent();
                var clock = Stopwatch.StartNew();
                PictureEncoder.Encode(
                    lease.Session,
                    new PixelView(picture.Pixels, picture.Layout),
                    new() { Quality = quality, Effort = Levels - 1 },
                    threads,
                    (level, stream) => results.Add((level, stream, clock.Elapsed.TotalSeconds))
                );
            }

            RateCurve[] curves = [.. results.GroupBy(r => r.Level, r => Measure(r.Stream)).Select(level => new RateCurve("", [.. level]))];
            double[] own = Array.ConvertAll(curves, curve => curve.Against(curves[0])?.Change ?? double.NaN);
            Console.WriteLine($"{Path.GetFileName(file),-16}{string.Concat(own.Select(gain => $"{100 * gain,7:F1}%"))}");
            for (int level = 0; level < Levels; level++)
            {
                gains[level] += own[level] / files.Length;
                seconds[level] += results.Where(r => r.Level == level).Average(r => r.Seconds) / files.Length;
            }
        }
        Console.WriteLine($"{"effort",-16}{string.Concat(Enumerable.Range(0, Levels).Select(level => $"{level,8}"))}");
        Console.WriteLine($"{"mean BD-rate",-16}{string.Concat(gains.Select(gain => $"{100 * gain,7:F1}%"))}");
        Console.WriteLine($"{"seconds",-16}{string.Concat(seconds.Select(time => $"{time,8:F1}"))}");
        return 0;
    }
}
