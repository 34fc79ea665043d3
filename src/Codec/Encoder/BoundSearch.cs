using Mlic.Native.Encoder.Refining;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Imaging;
using Mlic.Native.Models;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

/// <summary>Finds the smallest file in which no sample is off by more than a bound.</summary>
internal static class BoundSearch
{
    /// <summary>The base that serves a bound best has a step of about this for each 8-bit level of the bound.</summary>
    private const double StepPerLevel = 0.15;

    /// <summary>Below this many such levels a base has always cost more than it saved, so none is tried.</summary>
    private const double LeastForBase = 2.5;

    /// <param name="needsPreview">Whether the file must have a base, with the step in the drafts' header.</param>
    public static Trial Run(Drafts drafts, bool needsPreview, int effort, ProgressRange progress)
    {
        (int bound, Model model) = (drafts.MaxError!.Value, drafts.Session.Model);
        var tolerance = new Tolerance(bound, bound);
        Trial? WithBase(Step step, long limit, ProgressRange part)
        {
            TrialCoder coder = drafts.Base();
            byte[] file = EffortSearch
                .AtStep(coder, coder.Analyse(step, part.Part(0, 0.1)), effort, drafts.Crew.Threads, part.Part(0.1, 0.5))
                .File;
            return file.Length < limit ? drafts.Refinements(file)(tolerance, limit, part.Part(0.5, 1)) : null;
        }

        if (needsPreview)
            return WithBase(drafts.Header.Step, long.MaxValue, progress)!;
        if (bound == 0)
            return drafts.Layer(default, progress: progress)!;
        Trial best = drafts.Layer(tolerance, progress: progress.Part(0, 0.4))!;

        // Errors spoil exact repeats, and fill the gaps between sparse levels.
        (bool hasGraphics, Planes colours) = (Survey.FindsGraphics(drafts.Picture), drafts.Colours.Planes);
        if (hasGraphics)
            best = drafts.Layer(new(0, bound, SparesFlat: true), best.File.Length - 1) ?? best;
        if (hasGraphics || Levels.Find(drafts.Picture, colours, 0, colours.Channels) is not null)
            best = drafts.Layer(default, best.File.Length) ?? best;

        double levels = bound * 255.0 / drafts.Picture.Peak,
            step = Math.Min(Math.Max(StepPerLevel * levels, model.StepAt(100).Value), model.StepAt(0).Value);
        return levels < LeastForBase || (hasGraphics && best.File.Length <= drafts.CheapBytes)
            ? best
            : WithBase(Step.Nearest(step), best.File.Length - 1, progress.Part(0.4, 1)) ?? best;
    }
}
