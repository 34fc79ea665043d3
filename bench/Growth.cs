using Mlic.Native.Evaluation.Figures;
using Mlic.Native.Verification;
using OxyPlot.Legends;

namespace Mlic.Native.Bench;

/// <summary>
/// Plots decoding time against resolution. The architectures take turns at each size, and each keeps its best of two runs.
/// </summary>
internal static class Growth
{
    public static int Run(string[] architectures, int threads, int[] sides, string path)
    {
        SeededModel[] models = Array.ConvertAll(architectures, name => new SeededModel(Architectures.ByName[name]));
        MlicCodec[] codecs = Array.ConvertAll(models, model => model.Load(threads));
        var rows = new List<(double Megapixels, double[] Seconds)>();
        Console.WriteLine($"{"side",6}{string.Concat(architectures.Select(name => $"{name + ", s",20}"))}");
        foreach (int side in sides.Order())
        {
            MlicPicture picture = ProbePicture.Draw(side, side);
            byte[][] streams = Array.ConvertAll(codecs, codec => codec.Encode(picture.Pixels, picture.Layout, new() { Step = 1 }));
            double[] Round() => [.. codecs.Zip(streams, (codec, stream) => Timing.Seconds(() => codec.Decode(stream)))];
            rows.Add((picture.Layout.PixelCount / 1e6, [.. Round().Zip(Round(), Math.Min)]));
            Console.WriteLine($"{side,6}{string.Concat(rows[^1].Seconds.Select(seconds => $"{seconds,20:F2}"))}");
        }
        Array.ForEach(codecs, codec => codec.Dispose());
        Array.ForEach(models, model => model.Dispose());

        var plot = new LinePlot(
            $"Decoding on {threads} threads",
            new("megapixels", 0, 1.03 * rows[^1].Megapixels),
            new("seconds", 0, 1.05 * rows.Max(row => row.Seconds.Max())),
            [.. architectures.Select((name, n) => new PlotLine(name, rows.Select(row => (row.Megapixels, row.Seconds[n])), IsMarked: true))]
        )
        {
            LegendAt = LegendPosition.TopLeft,
        };
        using (Stream file = File.Create(path + ".tmp"))
            plot.Write(file);
        File.Move(path + ".tmp", path, overwrite: true);
        return 0;
    }
}
