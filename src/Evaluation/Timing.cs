using System.Diagnostics;

namespace Mlic.Native.Evaluation;

internal static class Timing
{
    public static double Seconds(Action work)
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    public static double MedianSeconds(int runs, Action work, IProgress<double>? progress) =>
        Enumerable
            .Range(0, runs)
            .Select(run =>
            {
                progress?.Report((double)run / runs);
                return Seconds(work);
            })
            .Median();

    public static double Median(this IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return (sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2;
    }
}
