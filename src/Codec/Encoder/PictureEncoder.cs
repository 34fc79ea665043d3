using Mlic.Native.Encoder.Refining;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Encoder;

/// <summary>From pixels to a stream's bytes.</summary>
internal static class PictureEncoder
{
    /// <param name="reached">Told the best file so far as each level of effort ends, which is the file that that effort gives.</param>
    public static byte[] Encode(Session session, PixelView picture, EncodeOptions options, int threads, Action<int, byte[]>? reached = null)
    {
        (PixelLayout layout, int peak) = (picture.Layout, picture.InOwnRange().Peak);
        (FileHeader header, var progress) = (Header(session.Model, layout, options), new ProgressRange(options.Progress));
        byte[] file = Pinned.Lend(
            picture.Pixels,
            pixels =>
            {
                var drafts = new Drafts(
                    session,
                    new Raster(pixels, layout, peak),
                    header,
                    new Crew(threads, session.Executor.Cancellation),
                    options.Bound
                );
                return Choose(drafts, options, progress, reached).File;
            }
        );
        progress.Report(1, 1);
        return file;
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
        double?[] choices = [options.Quality, options.Step, options.TargetBytes, options.TargetBitsPerPixel, options.TargetPsnr];
        string? fault =
            choices.Count(choice => choice.HasValue) > 1 ? "Set only one of the quality, the step and the targets."
            : options.Quality is not (null or (>= 0 and <= 100)) ? "The quality runs from 0 to 100."
            : options.Step is not (null or (>= Step.Finest and <= Step.Coarsest)) ? "The step runs from 1/64 to 256."
            : choices[2..].Any(target => target is not (null or (> 0 and < double.PositiveInfinity))) ? "A target must be positive."
            : options.MaxError is < 0 or > ushort.MaxValue ? "The largest error runs from 0 to 65535."
            : options is { Lossless: true, MaxError: > 0 } ? "A lossless file has no error to allow."
            : options.Bound is not null && choices[2..].Any(target => target.HasValue)
                ? "A lossless or bounded file cannot meet a target too."
            : options.Effort is < 0 or > 9 ? "The effort runs from 0 to 9."
            : null;
        if (fault is not null)
            throw new ArgumentException(fault, nameof(options));
    }

    private static Trial Choose(Drafts drafts, EncodeOptions options, ProgressRange progress, Action<int, byte[]>? reached)
    {
        if (options.Bound is not null)
            return BoundSearch.Run(drafts, needsPreview: (options.Quality ?? options.Step) is not null, options.Effort, progress);
        if (Target.Of(options, drafts.Picture.Layout) is { } target)
            return new TargetSearch(drafts, target, options.Effort).Run(progress, reached);
        if (options.Step is null && Survey.FindsGraphics(drafts.Picture))
            return new RegionChoice(drafts, drafts.Header.Step).Run(options.Effort, progress);

        (TrialCoder coder, double share) = (drafts.Base(), options.Effort == 0 ? 0.5 : 0.02);
        Candidate plain = coder.Analyse(drafts.Header.Step, progress.Part(0, share));
        return EffortSearch.AtStep(coder, plain, options.Effort, drafts.Crew.Threads, progress.Part(share, 1), reached);
    }
}
