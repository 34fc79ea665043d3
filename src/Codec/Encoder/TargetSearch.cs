using Mlic.Native.Encoder.Refining;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Imaging;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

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
        Trial plain = target.Search(whole, drafts.Header.Step, progress.Part(0, 0.02));
        bool isBeyond = target.AsksMoreThan(plain) && (target.Bytes is null || plain.Candidate.Step == drafts.Session.Model.StepAt(100));
        if (isBeyond && LosslessFits())
            return trials[^1];
        if (!hasGraphics && !isBeyond)
            return target.Best([Improved(whole, plain, progress.Part(0.02, 1), reached)], drafts.Picture.Layout);

        // Files of different kinds are compared by their errors.
        plain = whole.Try(plain.Candidate);
        var regions = new RegionChoice(drafts, plain.Candidate.Step);
        if (hasGraphics && regions.Split(whole, plain, progress.Part(0.02, 0.2)) is { } mixed)
        {
            Trial first = target.Search(mixed, plain.Candidate.Step);
            trials.Add(Improved(mixed, mixed.Try(first.Candidate), progress.Part(0.2, 0.5)));
        }
        SearchTolerance(tolerance => drafts.Layer(tolerance with { Blocks = regions.Unique })!, hasGraphics);
        trials.Add(isBeyond ? plain : Improved(whole, plain, progress.Part(0.5, 1)));
        if (isBeyond)
        {
            Trial finest = new EffortSearch(whole, null, drafts.Crew.Threads).Run(plain, effort, progress.Part(0.5, 0.8));
            Func<Tolerance, long, ProgressRange, Trial?> refine = drafts.Refinements(finest.File);
            SearchTolerance(tolerance => refine(tolerance, long.MaxValue, default)!, sparesFlat: false);
        }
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

    private Trial Improved(TrialCoder coder, Trial first, ProgressRange progress, Action<int, byte[]>? reached = null) =>
        new EffortSearch(coder, target, drafts.Crew.Threads).Run(first, target.IsMetBy(first) ? effort : 0, progress, reached);

    /// <summary>The measure of coarseness is half the stride between the values that a sample may take.</summary>
    private void SearchTolerance(Func<Tolerance, Trial> at, bool sparesFlat)
    {
        int peak = drafts.Picture.Peak;
        double start = target.Psnr is { } psnr ? peak * Math.Sqrt(3 * Math.Pow(10, -psnr / 10)) : peak / 100.0;
        trials.Add(target.Search(half => at(Tolerance.Of(half - 0.5, sparesFlat)), start, 0.5, peak / 6.0, MostLayerTrials));
    }
}
