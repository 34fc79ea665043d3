using Mlic.Native.Imaging;

namespace Mlic.Native.Encoder.Refining;

/// <summary>
/// Spends effort on a picture. Each level repeats the work of the one below and adds candidates, and the best real file wins,
/// so more effort is never worse.
/// </summary>
internal sealed class EffortSearch(TrialCoder coder, Target? target, int threads)
{
    private Trial best = null!;

    /// <summary>Bits for each unit of mean squared error.</summary>
    private double tradeOff;

    /// <summary>The step that the trade-off was measured at, and the one that a target has since led to.</summary>
    private Step measuredAt,
        step;

    /// <summary>The trade-off at the present step, for an error that is a mean over the base's own samples.</summary>
    private double Worth =>
        tradeOff
        * coder.Picture.Layout.PixelCount
        * coder.Picture.Layout.Format.Colours()
        / coder.Samples
        * Math.Pow(measuredAt.Value / step.Value, 2);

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
            (tradeOff, measuredAt, step) = (MeasureTradeOff(), best.Candidate.Step, best.Candidate.Step);
            Descend(effort, progress, reached);
        }
        progress.Report(1, 1);
        return best;
    }

    private void Descend(int effort, ProgressRange progress, Action<int, byte[]>? reached)
    {
        using var refiner = new LatentRefiner(coder.Session, coder.Picture, best.Candidate, threads);
        IReadOnlyList<EffortLevel> levels = Refinement.For(coder.Session.Networks).Levels;
        double total = levels.Take(effort + 1).Sum(level => level.Descents + refiner.Stages(level.Stride)),
            done = 0;
        ProgressRange Next(int steps) => progress.Part(done / total, (done += steps) / total);

        for (int n = 1; n <= effort; n++)
        {
            (int descents, int stride) = levels[n];
            Candidate refined = refiner.Descend(step, Worth, descents, Next(descents));
            if (stride == 0)
                step = Consider(target is null ? coder.Try(refined) : Search(target, refiner)).Candidate.Step;
            else if (Settle(refiner, stride, Next(refiner.Stages(stride))) != best && target is not null)
                Settle(refiner, stride, default);
            reached?.Invoke(n, best.File);
        }
    }

    private Trial Search(Target aim, LatentRefiner refiner)
    {
        Trial found = aim.SearchSteps(coder, step, refiner.At);
        return double.IsNaN(found.Error) ? coder.Try(refiner.At(found.Candidate.Step)) : found;
    }

    /// <summary>A settled latent is good for one step alone, so a target can only aim the next try.</summary>
    private Trial Settle(LatentRefiner refiner, int stride, ProgressRange progress)
    {
        Trial trial = Consider(coder.Try(refiner.Settle(step, Worth, stride, progress)));
        step = target?.Aim(trial, coder.Session.Model) ?? step;
        return trial;
    }

    /// <summary>
    /// The slope of this picture's own rate-distortion curve. It needs no record of what the model was trained for, and a file
    /// that is better by this measure lies above the curve.
    /// </summary>
    private double MeasureTradeOff()
    {
        const double Spread = 1.2;
        var scope = new Scope(coder.Session.Executor);
        Step coarser = Step.Nearest(best.Candidate.Step.Value * Spread);
        Trial other = coder.Try(
            coder.Session.Networks.Analysis.AdaptsToStep ? coder.Analyse(coarser, default) : best.Candidate with { Step = coarser }
        );
        scope.End();

        // Measured in logarithms, where the curve is nearly straight. A tiny or flat picture's curve is noise, hence the bounds.
        double power = Math.Log((double)best.File.Length / other.File.Length) / Math.Log(other.Error / best.Error);
        return (double.IsFinite(power) ? Math.Clamp(power, 0.05, 3) : 1) * 8 * best.File.Length / Math.Max(best.Error, 1e-9);
    }

    private Trial Consider(Trial trial)
    {
        bool better = target is null
            ? 8.0 * (trial.File.Length - best.File.Length) + tradeOff * (trial.Error - best.Error) < 0
            : target.IsHitBy(trial) && target.Prefers(trial, best);
        best = better ? trial : best;
        return trial;
    }

    /// <summary>A search for a size skips the synthesis, and so leaves the error unmeasured.</summary>
    private Trial WithError(Trial trial) => double.IsNaN(trial.Error) ? coder.Try(trial.Candidate) : trial;
}
