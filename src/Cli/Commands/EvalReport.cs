using System.Text.Json.Nodes;
using Mlic.Native.Evaluation;

namespace Mlic.Native.Cli.Commands;

/// <summary>What <see cref="EvalCommand"/> found, for people and as JSON.</summary>
/// <param name="Measured">Ours first.</param>
internal sealed record EvalReport(string[] Files, Contender[] Measured, Standing[] Standings)
{
    private Standing[] Peers => [.. Standings.Where(standing => standing.Psnr.Pictures.Count > 0)];

    public string Text() =>
        string.Join(
            Environment.NewLine,
            [
                "quality      bpp  PSNR, dB  MS-SSIM  SSIMULACRA2  encode, s  decode, s",
                .. Measured[0].Curve.Points.Select(Row),
                .. ByPicture(Peers),
                .. Standings.Select(InPsnr),
                .. Peers.Select(InSsimulacra2),
            ]
        );

    public JsonObject Json() =>
        new()
        {
            ["pictures"] = Files.Length,
            ["points"] = Points(Measured[0].Curve),
            ["peers"] = ByName(Measured.Skip(1), peer => peer.Curve),
            ["bd_rates"] = new JsonArray([.. Standings.Select(Json)]),
            ["by_picture"] = new JsonArray([
                .. Files.Select(
                    (file, n) =>
                        new JsonObject
                        {
                            ["file"] = file,
                            ["points"] = Points(Measured[0].Pictures[n]),
                            ["peers"] = ByName(Measured.Skip(1), peer => peer.Pictures[n]),
                        }
                ),
            ]),
        };

    private static string Row(RatePoint p) =>
        $"{p.Quality,7} {p.BitsPerPixel,8:F4} {p.Psnr,9:F2} {p.MsSsim,8:F4} {p.Ssimulacra2,12:F2} "
        + $"{p.EncodeSeconds,10:F3} {p.DecodeSeconds,10:F3}";

    private static string Percent(double? change) => change is null ? "-" : $"{100 * change:+0.0;-0.0;0.0}%";

    private static string InPsnr(Standing standing) =>
        $"BD-rate against {Terminal.Escape(standing.Anchor.Name)} ({(standing.Anchor.IsPublished ? "published" : "measured")}): "
        + (
            standing.Psnr.Mean is var (change, low, high)
                ? $"{Percent(change)} over {low:F1} to {high:F1} dB"
                : "the curves share less than 1 dB of the range"
        )
        + (standing.MsSsim is { } rate ? $"; in MS-SSIM {Percent(rate.Change)}" : "")
        + OverPictures(standing.Psnr);

    private static string InSsimulacra2(Standing standing) =>
        $"BD-rate in SSIMULACRA2 against {standing.Anchor.Name}: "
        + (
            standing.Ssimulacra2.Mean is var (change, low, high)
                ? $"{Percent(change)} over scores from {low:F0} to {high:F0}"
                : "the curves share no scores between 30 and 90"
        )
        + OverPictures(standing.Ssimulacra2);

    private static string OverPictures(BdRates rates) =>
        rates.Median is { } median ? $"; median {Percent(median)}, smaller on {rates.Wins} of {rates.Changes.Length}" : "";

    private static JsonObject ByName(IEnumerable<Contender> codecs, Func<Contender, RateCurve> curveOf) =>
        new(codecs.Select(codec => KeyValuePair.Create(codec.Name, (JsonNode?)Points(curveOf(codec)))));

    private static JsonArray Points(RateCurve curve) =>
        new([
            .. curve.Points.Select(p => new JsonObject
            {
                ["quality"] = p.Quality,
                ["bpp"] = p.BitsPerPixel,
                ["psnr"] = p.Psnr,
                ["ms_ssim"] = p.MsSsim,
                ["ssimulacra2"] = p.Ssimulacra2,
                ["encode_seconds"] = p.EncodeSeconds,
                ["decode_seconds"] = p.DecodeSeconds,
            }),
        ]);

    private static JsonObject With(JsonObject json, BdRate? inPsnr, BdRate? inSsimulacra2)
    {
        json["percent"] = 100 * inPsnr?.Change;
        json["low_psnr"] = inPsnr?.Low;
        json["high_psnr"] = inPsnr?.High;
        json["ssimulacra2_percent"] = 100 * inSsimulacra2?.Change;
        return json;
    }

    private JsonObject Json(Standing standing)
    {
        (RateCurve anchor, BdRates psnr, BdRate? msSsim, BdRates score) = standing;
        JsonObject json = With(new() { ["against"] = anchor.Name, ["published"] = anchor.IsPublished }, psnr.Mean, score.Mean);
        json["ms_ssim_percent"] = 100 * msSsim?.Change;
        json["median_percent"] = 100 * psnr.Median;
        json["ssimulacra2_median_percent"] = 100 * score.Median;
        json["by_picture"] = new JsonArray([
            .. psnr.Pictures.Select((rate, n) => With(new() { ["file"] = Files[n] }, rate, score.Pictures[n])),
        ]);
        return json;
    }

    private string[] ByPicture(Standing[] peers) =>
        peers is []
            ? []
            :
            [
                "",
                string.Concat(peers.Select(peer => $"{peer.Anchor.Name, 8}")) + "  BD-rate of each picture, in PSNR",
                .. Files.Select(
                    (file, n) =>
                        string.Concat(peers.Select(peer => $"{Percent(peer.Psnr.Pictures[n]?.Change), 8}")) + "  " + Terminal.Escape(file)
                ),
                "",
            ];
}
