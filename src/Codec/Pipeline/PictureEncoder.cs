using Mlic.Native.Container;
using Mlic.Native.Search;

namespace Mlic.Native.Pipeline;

/// <summary>From pixels to a stream's bytes.</summary>
internal static class PictureEncoder
{
    /// <param name="reached">Told the best file so far as each level of effort ends, which is the file that that effort gives.</param>
    public static byte[] Encode(Session session, PixelView picture, EncodeOptions options, int threads, Action<int, byte[]>? reached = null)
    {
        double share = Target.Of(options, picture.Layout) is null && options.Effort == 0 ? 0.5 : 0.02;
        var progress = new ProgressRange(options.Progress);
        StreamHeader header = Header(session.Model, picture.Layout, options) with
        {
            Alpha = AlphaPlane.Compress(picture.Pixels, picture.Layout),
        };
        Tensor latent = session.Analyse(picture, progress.Part(0, share));
        return EncodeLatent(session, picture, header, latent, options, threads, progress.Part(share, 1), reached);
    }

    /// <summary>All of a header that the options decide.</summary>
    public static StreamHeader Header(Model model, PixelLayout layout, EncodeOptions options) =>
        new()
        {
            Layout = layout,
            ModelId = model.File.Id,
            Step = options.Step is { } chosen ? Step.Nearest(chosen) : model.StepAt(options.Quality ?? model.Description.DefaultQuality),
            Metadata = options.Metadata ?? new(),
        };

    /// <param name="picture">Its pixels are read only for effort, or for a PSNR.</param>
    public static byte[] EncodeLatent(
        Session session,
        PixelView picture,
        StreamHeader header,
        Tensor latent,
        EncodeOptions options,
        int threads,
        ProgressRange progress,
        Action<int, byte[]>? reached = null
    )
    {
        Target? target = Target.Of(options, picture.Layout);
        if (target is null && options.Effort == 0)
        {
            CodedLatent coded = new LatentWriter(session) { Progress = progress }.Write(latent, header.Step);
            return (header with { LatentChecksum = coded.Checksum }).Write(coded.Payload);
        }
        var search = new EffortSearch(new TrialCoder(session, picture, header), target, threads);
        return search.Run(new Candidate(latent, default, header.Step), options.Effort, progress, reached);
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
