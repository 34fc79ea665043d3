using Mlic.Native.Container;

namespace Mlic.Native.Pipeline;

/// <summary>From pixels to a stream's bytes.</summary>
internal static class PictureEncoder
{
    public static byte[] Encode(Session session, PixelView picture, EncodeOptions options)
    {
        var progress = new ProgressRange(options.Progress);
        Step step = options.Step is { } chosen ? Step.Nearest(chosen) : session.Model.StepAt(options.Quality ?? session.Model.Description.DefaultQuality);
        Tensor latent = session.Analyse(picture, progress.Part(0, 0.5));
        CodedLatent coded = new LatentWriter(session) { Progress = progress.Part(0.5, 1) }.Write(latent, step);
        var header = new StreamHeader
        {
            Layout = picture.Layout,
            ModelId = session.Model.File.Id,
            Step = step,
            Metadata = options.Metadata ?? new(),
            Alpha = AlphaPlane.Compress(picture.Pixels, picture.Layout),
            LatentChecksum = coded.Checksum,
        };
        return header.Write(coded.Payload);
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
