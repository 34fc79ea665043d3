namespace Mlic.Native.Evaluation;

/// <summary>Our BD-rates against another codec in one measure. One is null where the curves share less than a unit of it.</summary>
/// <param name="Mean">Between the mean curves.</param>
/// <param name="Pictures">Each picture's own, or none if the other codec did not run here.</param>
internal sealed record BdRates(BdRate? Mean, IReadOnlyList<BdRate?> Pictures)
{
    /// <summary>The pictures' own changes of rate, where they have one.</summary>
    public double[] Changes => [.. Pictures.OfType<BdRate>().Select(rate => rate.Change)];

    public double? Median => Changes is [_, ..] changes ? changes.Median() : null;

    /// <summary>The pictures on which our files are the smaller.</summary>
    public int Wins => Changes.Count(change => change < 0);
}

/// <summary>How our codec stands against another.</summary>
/// <param name="MsSsim">Between the mean curves, over all that they share.</param>
internal sealed record Standing(RateCurve Anchor, BdRates Psnr, BdRate? MsSsim, BdRates Ssimulacra2)
{
    /// <param name="low">With <paramref name="high"/>, the PSNR range of the mean curves.</param>
    public static Standing Of(RateCurve ours, RateCurve anchor, double low, double high) => Of(ours, anchor, low, high, []);

    /// <inheritdoc cref="Of(RateCurve, RateCurve, double, double)"/>
    public static Standing Of(Contender ours, Contender peer, double low, double high) =>
        Of(ours.Curve, peer.Curve, low, high, [.. ours.Pictures.Zip(peer.Pictures)]);

    /// <summary>
    /// One range of PSNR cannot suit smooth pictures and busy ones, so each is judged over all that its two curves share.
    /// </summary>
    private static Standing Of(RateCurve ours, RateCurve anchor, double low, double high, (RateCurve Own, RateCurve Other)[] pictures) =>
        new(
            anchor,
            new(ours.Against(anchor, low, high), Array.ConvertAll(pictures, pair => pair.Own.Against(pair.Other))),
            ours.InMsSsimAgainst(anchor),
            new(ours.InSsimulacra2Against(anchor), Array.ConvertAll(pictures, pair => pair.Own.InSsimulacra2Against(pair.Other)))
        );
}
