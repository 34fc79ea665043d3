namespace Mlic.Native.Evaluation;

/// <summary>How our codec stands against another. A BD-rate is null where the curves share less than a decibel.</summary>
/// <param name="Psnr">Between the mean curves, within a range.</param>
/// <param name="MsSsim">Between the mean curves, over all that they share.</param>
/// <param name="Pictures">Each picture's own BD-rate in PSNR, or none if the other codec did not run here.</param>
internal sealed record Standing(RateCurve Anchor, BdRate? Psnr, BdRate? MsSsim, IReadOnlyList<BdRate?> Pictures)
{
    /// <summary>The pictures' own changes of rate, where they have one.</summary>
    public double[] Changes => [.. Pictures.OfType<BdRate>().Select(rate => rate.Change)];

    public double? Median => Changes is [_, ..] changes ? changes.Median() : null;

    /// <summary>The pictures on which our files are the smaller.</summary>
    public int Wins => Changes.Count(change => change < 0);

    public static Standing Of(RateCurve ours, RateCurve anchor, double low, double high) =>
        new(anchor, ours.Against(anchor, low, high), ours.InMsSsimAgainst(anchor), []);

    /// <summary>One range cannot suit smooth pictures and busy ones, so each is judged over all that its two curves share.</summary>
    public static Standing Of(Contender ours, Contender peer, double low, double high) =>
        Of(ours.Curve, peer.Curve, low, high) with
        {
            Pictures = [.. ours.Pictures.Zip(peer.Pictures, (own, other) => own.Against(other))],
        };
}
