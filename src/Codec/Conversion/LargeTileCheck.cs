using Mlic.Native.Imaging;
using Mlic.Native.Latent;

namespace Mlic.Native.Conversion;

/// <summary>What large tiles cost a model on the test photo.</summary>
internal static class LargeTileCheck
{
    /// <summary>In decibels.</summary>
    public const double MostLoss = 0.01;

    /// <summary>Any change to a latent makes some values round the other way, which moves a small photo's PSNR by up to this.</summary>
    private const double Chance = 0.1;

    /// <summary>What the synthesis's rounding takes from a PSNR. Float and fixed point get one latent, so chance has no part.</summary>
    public static double SynthesisLoss(Session session, Step step, double psnr) =>
        10 * Math.Log10(1 + Math.Pow(10, (psnr - FixedPointProbe.SynthesisAgreement(session, TestPhoto.Load(), step)) / 10));

    /// <param name="small">The photo without large tiles.</param>
    public static string? Warning(Session session, PhotoCheck small, PhotoCheck large)
    {
        double loss = small.Psnr - large.Psnr > Chance ? small.Psnr - large.Psnr : SynthesisLoss(session, Step.One, large.Psnr);
        return loss > MostLoss ? FormattableString.Invariant($"large tiles cost this model {loss:F2} dB; convert it without them") : null;
    }
}
