using Mlic.Native.Container;
using Mlic.Native.Search;

namespace Mlic.Native.Pipeline;

/// <summary>From pixels to a stream's bytes.</summary>
internal static class PictureEncoder
{
    /// <param name="reached">Told the best file so far as each level of effort ends, which is the file that that effort gives.</param>
    public static byte[] Encode(Session session, PixelView picture, EncodeOptions options, int threads, Action<int, byte[]>? reached = null)
    {
        Step step = options.Step is { } chosen
            ? Step.Nearest(chosen)
            : session.Model.StepAt(options.Quality ?? session.Model.Description.DefaultQuality);
        Target? target = Target.Of(options, picture.Layout);
        bool isPlain = target is null && options.Effort == 0;
        var progress = new ProgressRange(options.Progress);
        var header = new StreamHeader
        {
            Layout = picture.Layout,
            ModelId = session.Model.File.Id,
            Step = step,
            Metadata = options.Metadata ?? new(),
            Alpha = AlphaPlane.Compress(picture.Pixels, picture.Layout),
        };
        Tensor latent = session.Analyse(picture, progress.Part(0, isPlain ? 0.5 : 0.02));
        if (isPlain)
        {
            CodedLatent coded = new LatentWriter(session) { Progress = progress.Part(0.5, 1) }.Write(latent, step);
            return (header with { LatentChecksum = coded.Checksum }).Write(coded.Payload);
        }

        var search = new EffortSearch(new TrialCoder(session, picture, header), target, threads);
        return search.Run(new Candidate(latent, default, step), options.Effort, progress.Part(0.02, 1), reached);
    }

    public static void Validate(EncodeOptions options)
    {
        double?[] choices = [options.Quality, options.Step, options.TargetBytes, options.TargetBitsPerPixel, options.TargetPsnr];
        string? fault =
            choices.Count(choice => choice.HasValue) > 1 ? "Set only one of the quality, the step and the targets."
            : options.Quality is not (null or (>= 0 and <= 100)) ? "The quality runs from 0 to 100."
            : options.Step is not (null or (>= Step.Finest and <= Step.Coarsest)) ? "The step runs from 1/64 to 256."
            : choices[2..].Any(target => target is not (null or (> 0 and < double.PositiveInfinity))) ? "A target must be positive."
            : options.Effort is < 0 or > 9 ? "The effort runs from 0 to 9."
            : null;
        if (fault is not null)
            throw new ArgumentException(fault, nameof(options));
    }
}
