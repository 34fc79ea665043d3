namespace Mlic.Native.Evaluation.Measuring;

/// <summary>The seconds of one launch in each of some runs, and those of its peak around each run.</summary>
/// <param name="PeakSeconds">The better of the peak's times just before and just after. Empty if there is no peak.</param>
internal sealed record Measurement(double[] Runs, double[] PeakSeconds)
{
    /// <summary>A figure with more spread than this is not fit to quote.</summary>
    public const double MostSpread = 0.05;

    /// <summary>A peak that is this far from its usual speed shows a disturbance, however steady.</summary>
    public const double MostDrift = 0.2;

    /// <summary>A run has enough launches to hide the wait that ends it.</summary>
    private const double RunSeconds = 0.005;

    /// <summary>A disturbance is often over by the next try.</summary>
    private const int Tries = 3;

    /// <summary>What the peak took when it was timed by itself, if it was.</summary>
    public double? UsualPeakSeconds { get; init; }

    public double Seconds => Runs.Median();

    /// <summary>
    /// Half the range of the middle runs, as a share of their median. Those are all but the fastest and the slowest quarter.
    /// </summary>
    public double Spread => SpreadOf(Runs);

    /// <summary>Whether the launch or its peak changed speed.</summary>
    public bool IsNoisy => Unsteadiness > 1;

    /// <summary>The median of the runs' own ratios, or null without a peak.</summary>
    public double? PeakOverOwnTime => PeakSeconds is [] ? null : PeakSeconds.Zip(Runs, (peak, own) => peak / own).Median();

    private double Unsteadiness =>
        PeakSeconds is []
            ? Spread / MostSpread
            : Math.Max(
                Math.Max(Spread, SpreadOf(PeakSeconds)) / MostSpread,
                Math.Abs(Math.Log(PeakSeconds.Median() / UsualPeakSeconds ?? 1)) / MostDrift
            );

    /// <param name="wait">Returns once the launches so far are done.</param>
    public static Measurement Take(Action launch, (Action Launch, double Seconds)? peak, Action wait, int runs)
    {
        Func<double> own = Timer(launch, wait);
        Func<double>? beside = peak is null ? null : Timer(peak.Value.Launch, wait);
        Measurement Once()
        {
            var taken = new Measurement(new double[runs], new double[beside is null ? 0 : runs]) { UsualPeakSeconds = peak?.Seconds };
            double? before = beside?.Invoke();
            for (int run = 0; run < runs; run++)
            {
                taken.Runs[run] = own();
                double? after = beside?.Invoke();
                if (after is not null)
                    taken.PeakSeconds[run] = Math.Min(before!.Value, after.Value);
                before = after;
            }
            return taken;
        }
        Measurement best = Once();
        for (int tried = 1; tried < Tries && best.IsNoisy; tried++)
            best = new[] { best, Once() }.MinBy(each => each.Unsteadiness)!;
        return best;
    }

    private static double SpreadOf(double[] runs)
    {
        double[] sorted = [.. runs.Order()];
        int quarter = sorted.Length / 4;
        return (sorted[^(quarter + 1)] - sorted[quarter]) / 2 / sorted.Median();
    }

    private static Func<double> Timer(Action launch, Action wait)
    {
        double Run(int launches) =>
            Timing.Seconds(() =>
            {
                for (int n = 0; n < launches; n++)
                    launch();
                wait();
            }) / launches;

        // The first launch compiles the kernel and packs the weights.
        Run(1);
        int count = (int)Math.Clamp(RunSeconds / Run(1), 1, 1000);
        return () => Run(count);
    }
}
