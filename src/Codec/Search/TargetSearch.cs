using Mlic.Native.Pipeline;
using Mlic.Native.Pixels;

namespace Mlic.Native.Search;

/// <summary>Meets a size or a PSNR: by the base's step, and by the layer's tolerance for graphics and beyond quality 100.</summary>
internal sealed class TargetSearch(Drafts drafts, Target target, int effort)
{
    private const int MostLayerTrials = 10;

    private readonly List<Trial> trials = [];
    private bool triedLossless;

    /// <param name="reached">See <see cref="EffortSearch.Run"/>.</param>
    public Trial Run(ProgressRange progress, Action<int, byte[]>? reached)
    {
        bool hasGraphics = Survey.FindsGraphics(drafts.Picture);
        if (hasGraphics && LosslessFits())
            return trials[^1];
        TrialCoder whole = drafts.Base();
        Trial plain = target.Search(whole, whole.Analyse(drafts.Header.Step, progress.Part(0, 0.02)));
        bool isBeyond = target.AsksMoreThan(plain) && (target.Bytes is null || plain.Candidate.Step == drafts.Session.Model.StepAt(100));
        if (isBeyond && LosslessFits())
            return trials[^1];

        var regions = new RegionChoice(drafts, plain.Candidate.Step);
        if (hasGraphics && regions.Split(whole, whole.Try(plain.Candidate), default) is { } mixed)
            Add(mixed, target.Search(mixed, mixed.Analyse(plain.Candidate.Step, default)), progress.Part(0.02, 0.4), null);
        if (hasGraphics || isBeyond)
            SearchTolerance(tolerance => drafts.Layer(tolerance with { Blocks = regions.Unique })!, hasGraphics);
        if (isBeyond)
        {
            plain = new EffortSearch(whole, null, drafts.Crew.Threads).Run(plain, effort, progress.Part(0.4, 0.8));
            Func<Tolerance, long, ProgressRange, Trial?> refine = drafts.Refinements(plain.File);
            SearchTolerance(tolerance => refine(tolerance, long.MaxValue, default)!, sparesFlat: false);
        }
        if (isBeyond && (target.Bytes is null || !target.IsMetBy(plain)))
            trials.Add(plain);
        else
            Add(
                whole,
                plain,
                progress.Part(
                    isBeyond ? 0.8
                        : hasGraphics ? 0.4
                        : 0.02,
                    1
                ),
                reached
            );
        return target.Best(trials, drafts.Picture.Layout);
    }

    /// <summary>A lossless file is the answer to any size that it meets. For a PSNR it is one more trial.</summary>
    private bool LosslessFits()
    {
        Trial? lossless = triedLossless ? null : drafts.Layer(default, target.Bytes ?? long.MaxValue);
        triedLossless = true;
        trials.AddRange(lossless is null ? [] : [lossless]);
        return lossless is not null && target.Bytes is not null;
    }

    private void Add(TrialCoder coder, Trial first, ProgressRange progress, Action<int, byte[]>? reached)
    {
        Trial trial = new EffortSearch(coder, target, drafts.Crew.Threads).Run(
            first,
            target.IsMetBy(first) ? effort : 0,
            progress,
            reached
        );
        trials.Add(double.IsNaN(trial.Error) && (trials.Count > 0 || coder.Layer is not null) ? coder.Try(trial.Candidate) : trial);
    }

    /// <summary>The measure of coarseness is half the stride between the values that a sample may take.</summary>
    private void SearchTolerance(Func<Tolerance, Trial> at, bool sparesFlat)
    {
        int peak = drafts.Picture.Peak;
        double start = target.Psnr is { } psnr ? peak * Math.Sqrt(3 * Math.Pow(10, -psnr / 10)) : peak / 100.0;
        trials.Add(target.Search(half => at(Tolerance.Of(half - 0.5, sparesFlat)), start, 0.5, peak / 6.0, MostLayerTrials));
    }
}
