using Mlic.Native.Container;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Search;

/// <summary>One way to code a picture.</summary>
/// <param name="HyperLatent">If it does not exist, the hyper analysis of the latent.</param>
/// <param name="BitsPerSquaredStep">See <see cref="LatentWriter.BitsPerSquaredStep"/>.</param>
internal readonly record struct Candidate(Tensor Latent, Tensor HyperLatent, Step Step, float BitsPerSquaredStep = 0);

/// <summary>A candidate as a real file.</summary>
/// <param name="Error">The mean squared error of its decoded pixels, or NaN if that was not measured.</param>
internal sealed record Trial(Candidate Candidate, byte[] File, double Error)
{
    public double Psnr => Fidelity.Psnr(Error);
}

/// <summary>Codes candidates for one picture with the real coder, and measures them with the real decoder.</summary>
internal readonly ref struct TrialCoder(Session session, PixelView picture, StreamHeader header)
{
    private readonly PixelLayout layout = new(header.Layout.Width, header.Layout.Height, header.Layout.Format);
    private readonly byte[] decoded = Limits.Allocate(new PixelLayout(header.Layout.Width, header.Layout.Height, header.Layout.Format));

    public Session Session { get; } = session;

    public PixelView Picture { get; } = picture;

    public Trial Try(Candidate candidate, bool measureError = true)
    {
        var scope = new Scope(Session.Executor);
        CodedLatent coded = new LatentWriter(Session) { BitsPerSquaredStep = candidate.BitsPerSquaredStep }.Write(
            candidate.Latent,
            candidate.Step,
            candidate.HyperLatent
        );
        byte[] file = (header with { Step = candidate.Step, LatentChecksum = coded.Checksum }).Write(coded.Payload);
        double error = double.NaN;
        if (measureError)
        {
            Session.Synthesise(coded.Decoded, decoded, layout, layout.Format.IsGray());
            error = Fidelity.MeanSquaredError(Picture, new PixelView(decoded, layout));
        }
        scope.End();
        return new Trial(candidate, file, error);
    }
}
