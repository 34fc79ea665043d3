using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Encoder.Goals;
using Mlic.Native.Encoder.Refining;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

/// <summary>
/// From pixels to a file: survey the picture, list the candidates, measure each as the goal asks, refine the winner, and write.
/// docs/architecture.md draws these stages.
/// </summary>
internal static class PictureEncoder
{
    /// <summary>A layer that ends below this PSNR is in the transform's range, however cheap its exact form was.</summary>
    private const double SharpPsnr = 35;

    /// <summary>A layer whose errors cost this many times its bits has merged levels that were nearly free.</summary>
    private const double Lopsided = 1.5;

    /// <summary>The base that serves a bound best has a step of about this for each 8-bit level of the bound.</summary>
    private const double StepPerLevel = 0.15;

    /// <summary>Below this many such levels a base has always cost more than it saved, so none is tried.</summary>
    private const double LeastLevelsForBase = 2.5;

    /// <param name="reached">See <see cref="Refinement.Run"/>.</param>
    public static byte[] Encode(Session session, PixelView picture, EncodeOptions options, int threads, Action<int, byte[]>? reached = null)
    {
        PixelLayout layout = picture.Layout;
        var range = SampleRange.Of(picture);
        var progress = new ProgressRange(options.Progress);
        var crew = new Crew(threads, session.Executor.Cancellation);
        FileHeader header = Header(session.Model, layout, options);
        byte[] file = Pinned.Lend(picture.Pixels, pixels =>
        {
            var job = new EncodingJob(session, new Raster(pixels, layout, range.Peak), header, crew, options.Bound)
            {
                White = options.Step is null ? range.White : range.Peak,
                Progress = progress,
                Plan = options.Plan,
                Tiles = options.Tiles,
                IsRaw = options.Step is not null,
                IsVisual =
                    options.TargetSsimulacra2 is not null || (session.Model.IsVisual && options is { TargetPsnr: null, Bound: null }),
            };
            return Encode(job, options, reached);
        });
        progress.Report(1, 1);
        return file;
    }

    private static byte[] Encode(EncodingJob job, EncodeOptions options, Action<int, byte[]>? reached)
    {
        var contest = new Contest(GoalOf(options, job.Picture.Layout));
        if (options.Bound is { } bound)
            EnterBounded(contest, job, bound, needsPreview: (options.Quality ?? options.Step) is not null);
        else if (options.Step is not null)
            contest.Enter(new StepCandidate(job, new BaseCoder(job, job.Start.BaseStep)), job.Start);
        else
            EnterLossy(contest, job);
        Refinement.Run(contest, options.Effort, reached);
        return contest.Winner.File;
    }

    private static IGoal GoalOf(EncodeOptions options, PixelLayout layout) =>
        options switch
        {
            { Bound: not null } => new BoundGoal(),
            { TargetPsnr: { } psnr } => new PsnrGoal(psnr),
            { TargetSsimulacra2: { } score } => new Ssimulacra2Goal(score),
            { TargetBytes: { } bytes } => new SizeGoal(bytes, layout.PixelCount),
            { TargetBitsPerPixel: { } bits } => new SizeGoal((long)(bits * layout.PixelCount / 8), layout.PixelCount),
            _ => new QualityGoal(),
        };

    /// <summary>
    /// A plain photo enters the transform alone. Each other candidate is listed only where a measurement leaves it a chance.
    /// </summary>
    private static void EnterLossy(Contest contest, EncodingJob job)
    {
        var survey = new Survey(job);
        if (survey.IsAllGraphics)
        {
            Draft exact = EnterLayers(contest, job, survey, job.Start)!;
            if (contest.IsOver || (survey.RulesOutBase(exact.Layer!) && contest.Best?.Psnr >= SharpPsnr))
            {
                EnterCoarsest(contest, job);
                return;
            }
        }

        // A target's operating point is not known before the transform has been fitted to it.
        var plain = new BaseCandidate(job, survey, new BaseCoder(job, job.Start.BaseStep));
        if (contest.Goal is QualityGoal)
            plain = new CoverChoice(job, survey, job.Start).Ahead(plain);
        Draft first = contest.Enter(plain, job.Start)!;
        var regions = new CoverChoice(job, survey, first.Point);
        Draft last =
            plain.Cover is null && regions.After(plain, first.Base!) is { } mixed ? contest.Enter(mixed, first.Point) ?? first : first;

        bool isBeyondBase = contest.Goal.AsksMoreThan(last);
        if (!survey.IsAllGraphics && (isBeyondBase || regions.ContestsMost))
            EnterLayers(contest, job, survey, first.Point);
        else if (!survey.IsAllGraphics && survey.MayBeCheapToKeep)
            contest.Enter(new LayerCandidate(job, LayerForm.Exact), first.Point, mostBytes: last.File.Length);
        if (isBeyondBase && !contest.IsOver)
            contest.Enter(
                new LayerCandidate(job, LayerForm.Uniform).Refining(plain.Coder, plain.Coder.Analysed(first.Point.BaseStep)),
                first.Point
            );
        if (survey.IsAllGraphics || regions.ContestsMost)
            EnterCoarsest(contest, job);
    }

    /// <summary>
    /// Coarse levels can merge a pattern's grain where finer ones split it, and so give both fewer bytes and less error than the winner.
    /// </summary>
    private static void EnterCoarsest(Contest contest, EncodingJob job)
    {
        if (contest is not { Goal: QualityGoal, Best: { Checked: Check.All, Error: > 0 } best })
            return;
        if (LayerForm.Coarsest(best.Point, best.Error) is { } form)
            contest.Enter(new LayerCandidate(job, form), best.Point, mostBytes: best.File.Length);
    }

    /// <summary>The layer alone, in each form. Returns the exact one, unless it was given up.</summary>
    private static Draft? EnterLayers(Contest contest, EncodingJob job, Survey survey, OperatingPoint start)
    {
        Draft? exact = contest.Enter(new LayerCandidate(job, LayerForm.Exact), start);
        Draft? rounded = contest.Enter(new LayerCandidate(job, LayerForm.Posterised), start);
        if (rounded is not null && rounded.Point.Cost(0, rounded.Error) > Lopsided * rounded.Point.Cost(rounded.File.Length, 0))
            contest.Enter(new LayerCandidate(job, LayerForm.FinelyPosterised), start);
        contest.Enter(new LayerCandidate(job, LayerForm.Textured), start);
        return exact;
    }

    /// <param name="needsPreview">Whether the file must have a base, at the options' step.</param>
    private static void EnterBounded(Contest contest, EncodingJob job, int bound, bool needsPreview)
    {
        var bounded = new LayerCandidate(job, LayerForm.Within(new(bound, bound)));
        void EnterWithBase(OperatingPoint point)
        {
            var coder = new BaseCoder(job, point.BaseStep);
            contest.Enter(bounded.Refining(coder, coder.Analysed(point.BaseStep)), point);
        }
        if (needsPreview)
        {
            EnterWithBase(job.Start);
            return;
        }
        contest.Enter(bounded, job.Start);
        if (bound == 0)
            return;

        // Errors spoil exact repeats, and fill the gaps between sparse levels.
        var survey = new Survey(job);
        Planes colours = job.Colours.Planes;
        bool hasGraphics = survey.Graphics.Contains(true);
        if (hasGraphics)
            contest.Enter(new LayerCandidate(job, LayerForm.Within(new(0, bound, Calm: 0))), job.Start);
        if (hasGraphics || Levels.Find(job.Picture, colours, 0, colours.Channels) is not null)
            contest.Enter(new LayerCandidate(job, LayerForm.Exact), job.Start);
        double levels = (double)bound * byte.MaxValue / job.White;
        if (levels >= LeastLevelsForBase && !survey.RulesOutBase(contest.Winner.Layer!))
            EnterWithBase(job.At(StepPerLevel * levels));
    }

    /// <summary>All of a header that the options decide.</summary>
    public static FileHeader Header(Model model, PixelLayout layout, EncodeOptions options) =>
        new()
        {
            Layout = layout,
            ModelId = model.File.Id,
            Step = options.Step is { } chosen ? Step.Nearest(chosen) : model.StepAt(options.Quality ?? model.Description.DefaultQuality),
            Metadata = options.Metadata ?? new(),
        };

    public static void Validate(EncodeOptions options)
    {
        double?[] choices =
        [
            options.Quality,
            options.Step,
            options.TargetBytes,
            options.TargetBitsPerPixel,
            options.TargetPsnr,
            options.TargetSsimulacra2,
        ];
        string? fault =
            choices.Count(choice => choice.HasValue) > 1 ? "Set only one of the quality, the step and the targets."
            : options.Quality is not (null or (>= 0 and <= 100)) ? "The quality runs from 0 to 100."
            : options.Step is not (null or (>= Step.Finest and <= Step.Coarsest)) ? "The step runs from 1/64 to 256."
            : choices[2..].Any(target => target is not (null or (> 0 and < double.PositiveInfinity))) ? "A target must be positive."
            : options.TargetSsimulacra2 > 100 ? "A score is at most 100."
            : options.MaxError is < 0 or > ushort.MaxValue ? "The largest error runs from 0 to 65535."
            : options is { Lossless: true, MaxError: > 0 } ? "A lossless file has no error to allow."
            : options.Bound is not null && choices[2..].Any(target => target.HasValue)
                ? "A lossless or bounded file cannot meet a target too."
            : options.Effort is < 0 or > Efforts.Highest ? "The effort runs from 0 to 9."
            : null;
        if (fault is not null)
            throw new ArgumentException(fault, nameof(options));
    }
}
