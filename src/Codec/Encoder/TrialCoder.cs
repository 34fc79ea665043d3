using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

/// <summary>One way to code a picture.</summary>
/// <param name="HyperLatent">If it does not exist, the hyper analysis of the latent.</param>
/// <param name="BitsPerSquaredStep">See <see cref="LatentWriter.BitsPerSquaredStep"/>.</param>
internal readonly record struct Candidate(Tensor Latent, Tensor HyperLatent, Step Step, float BitsPerSquaredStep = 0);

/// <summary>A real file.</summary>
/// <param name="Candidate">That of its base, if the step of that is what was tried.</param>
/// <param name="Error">The mean squared error of its decoded pixels, or NaN if that was not measured.</param>
internal sealed record Trial(Candidate Candidate, byte[] File, double Error)
{
    public double Psnr => Fidelity.Psnr(Error);
}

/// <summary>Codes candidates for one base with the real coder, and measures them with the real decoder.</summary>
/// <param name="Picture">What the base should look like.</param>
/// <param name="Layer">What follows the base in each file, if anything does.</param>
internal sealed record TrialCoder(Session Session, Raster Picture, FileHeader Header, CodedLayer? Layer = null)
{
    private Raster? decoded;

    /// <summary>The colour samples that an error is a mean over, those of the layer included.</summary>
    public long Samples { get; init; } = Picture.Layout.PixelCount * Picture.Layout.Format.Colours();

    /// <summary>The base of the last trial whose error was measured.</summary>
    public Raster Decoded => decoded ??= Picture.Blank(Picture.Bounds.Size, Picture.Layout.Format);

    public Candidate Analyse(Step step, ProgressRange progress) => new(Session.Analyse(Picture.View, step, progress), default, step);

    public Trial Try(Candidate candidate, bool measureError = true, ProgressRange progress = default)
    {
        var scope = new Scope(Session.Executor);
        var writer = new LatentWriter(Session)
        {
            BitsPerSquaredStep = candidate.BitsPerSquaredStep,
            NeedsLatent = measureError,
            Progress = progress,
        };
        CodedLatent coded = writer.Write(candidate.Latent, candidate.Step, candidate.HyperLatent);
        byte[] file = (Header with { Step = candidate.Step, LatentChecksum = coded.Checksum }).Write(coded.Payload, Layer?.Bytes);
        double error = double.NaN;
        if (measureError)
        {
            Session.Synthesise(coded.Decoded, candidate.Step, Decoded, Picture.Layout.Format.IsGray());
            error =
                (Fidelity.SquaredErrors(Picture.View, Decoded.View) + (Layer?.Errors.Sum() ?? 0)) / Samples / Picture.Peak / Picture.Peak;
        }
        scope.End();
        return new Trial(candidate, file, error);
    }
}
