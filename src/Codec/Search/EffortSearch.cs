using Mlic.Native.Pipeline;

namespace Mlic.Native.Search;

/// <summary>
/// Spends effort on a picture. Each level repeats the work of the one below and adds candidates, and the best real file wins,
/// so more effort is never worse.
/// </summary>
internal sealed class EffortSearch(TrialCoder coder, Target? target, int threads)
{
    /// <summary>The descent steps that each level adds.</summary>
    private static readonly int[] Descents = [0, 1, 1, 2, 3, 4, 6, 9, 14, 24];

    private Trial best = null!;

    /// <summary>Bits for each unit of mean squared error.</summary>
    private double tradeOff;

    public static Trial AtStep(
        TrialCoder coder,
        Candidate plain,
        int effort,
        int threads,
        ProgressRange progress,
        Action<int, byte[]>? reached = null
    ) =>
        new EffortSearch(coder, null, threads).Run(
            coder.Try(plain, effort > 0, effort > 0 ? default : progress),
            effort,
            progress,
            reached
        );

    /// <param name="first">The file of effort 0.</param>
    /// <param name="reached">Told the best file so far as each level ends, which is the file that that effort gives.</param>
    public Trial Run(Trial first, int effort, ProgressRange progress, Action<int, byte[]>? reached = null)
    {
        best = first;
        reached?.Invoke(0, best.File);
        if (effort > 0)
        {
            best = WithError(best);
            tradeOff = MeasureTradeOff();
            Descend(effort, progress, reached);
        }
        progress.Report(1, 1);
        return best;
    }

    private void Descend(int effort, ProgressRange progress, Action<int, byte[]>? reached)
    {
        using var refiner = new LatentRefiner(coder.Session, best.Candidate, threads);
        (double total, double done, Step step) = (Descents[..(effort + 1)].Sum(), 0, best.Candidate.Step);
        for (int level = 1; level <= effort; done += Descents[level++])
        {
            Candidate refined = refiner.Descend(
                coder.Picture.View,
                step,
                tradeOff * coder.Picture.Layout.PixelCount * coder.Picture.Layout.Format.Colours() / coder.Samples,
                Descents[level],
                progress.Part(done / total, (done + Descents[level]) / total)
            );
            step = Consider(refined).Candidate.Step;
            reached?.Invoke(level, best.File);
        }
    }

    /// <summary>
    /// The slope of this picture's own rate-distortion curve. It needs no record of what the model was trained for, and a file
    /// that is better by this measure lies above the curve.
    /// </summary>
    private double MeasureTradeOff()
    {
        const double Spread = 1.2;
        Trial other = coder.Try(best.Candidate with { Step = Step.Nearest(best.Candidate.Step.Value * Spread) });

        // Measured in logarithms, where the curve is nearly straight. A tiny or flat picture's curve is noise, hence the bounds.
        double power = Math.Log((double)best.File.Length / other.File.Length) / Math.Log(other.Error / best.Error);
        return (double.IsFinite(power) ? Math.Clamp(power, 0.05, 3) : 1) * 8 * best.File.Length / Math.Max(best.Error, 1e-9);
    }

    private Trial Consider(Candidate candidate)
    {
        Trial trial = WithError(target?.Search(coder, candidate) ?? coder.Try(candidate));
        bool better = target is null
            ? 8.0 * (trial.File.Length - best.File.Length) + tradeOff * (trial.Error - best.Error) < 0
            : target.IsHitBy(trial) && target.Prefers(trial, best);
        best = better ? trial : best;
        return trial;
    }

    /// <summary>A search for a size skips the synthesis, and so leaves the error unmeasured.</summary>
    private Trial WithError(Trial trial) => double.IsNaN(trial.Error) ? coder.Try(trial.Candidate) : trial;
}
