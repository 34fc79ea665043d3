using System.Text.Json.Nodes;
using Mlic.Native.Evaluation;

namespace Mlic.Native.Cli.Commands;

/// <summary>What <see cref="EvalCommand"/> found, for people and as JSON.</summary>
/// <param name="Measured">Ours first.</param>
internal sealed record EvalReport(string[] Files, RateCurve[] Measured, Standing[] Standings)
{
    public string Text() =>
        string.Join(
            Environment.NewLine,
            [
                "quality      bpp  PSNR, dB  MS-SSIM  encode, s  decode, s",
                .. Measured[0].Points.Select(Row),
                .. ByPicture([.. Standings.Where(standing => standing.Pictures.Count > 0)]),
                .. Standings.Select(Summary),
            ]
        );

    public JsonObject Json() =>
        new()
        {
            ["pictures"] = Files.Length,
            ["points"] = Points(Measured[0]),
            ["peers"] = new JsonObject(Measured.Skip(1).Select(peer => KeyValuePair.Create(peer.Name, (JsonNode?)Points(peer)))),
            ["bd_rates"] = new JsonArray([.. Standings.Select(Json)]),
        };

    private static string Row(RatePoint p) =>
        $"{p.Quality,7} {p.BitsPerPixel,8:F4} {p.Psnr,9:F2} {p.MsSsim,8:F4} {p.EncodeSeconds,10:F3} {p.DecodeSeconds,10:F3}";

    private static string Percent(double? change) => change is null ? "-" : $"{100 * change:+0.0;-0.0;0.0}%";

    private static string Summary(Standing standing) =>
        $"BD-rate against {Terminal.Escape(standing.Anchor.Name)} ({(standing.Anchor.IsPublished ? "published" : "measured")}): "
        + (
            standing.Psnr is var (change, low, high)
                ? $"{Percent(change)} over {low:F1} to {high:F1} dB"
                : "the curves share less than 1 dB of the range"
        )
        + (standing.MsSsim is { } rate ? $"; in MS-SSIM {Percent(rate.Change)}" : "")
        + (standing.Median is { } median ? $"; median {Percent(median)}, smaller on {standing.Wins} of {standing.Changes.Length}" : "");

    private static JsonArray Points(RateCurve curve) =>
        new([
            .. curve.Points.Select(p => new JsonObject
            {
                ["quality"] = p.Quality,
                ["bpp"] = p.BitsPerPixel,
                ["psnr"] = p.Psnr,
                ["ms_ssim"] = p.MsSsim,
                ["encode_seconds"] = p.EncodeSeconds,
                ["decode_seconds"] = p.DecodeSeconds,
            }),
        ]);

    private static JsonObject With(JsonObject json, BdRate? rate)
    {
        (json["percent"], json["low_psnr"], json["high_psnr"]) = (100 * rate?.Change, rate?.Low, rate?.High);
        return json;
    }

    private JsonObject Json(Standing standing)
    {
        JsonObject json = With(new() { ["against"] = standing.Anchor.Name, ["published"] = standing.Anchor.IsPublished }, standing.Psnr);
        (json["ms_ssim_percent"], json["median_percent"]) = (100 * standing.MsSsim?.Change, 100 * standing.Median);
        json["by_picture"] = new JsonArray([.. Files.Zip(standing.Pictures, (file, rate) => With(new() { ["file"] = file }, rate))]);
        return json;
    }

    private string[] ByPicture(Standing[] peers) =>
        peers is []
            ? []
            :
            [
                "",
                string.Concat(peers.Select(peer => $"{peer.Anchor.Name, 8}")) + "  BD-rate of each picture",
                .. Files.Select(
                    (file, n) =>
                        string.Concat(peers.Select(peer => $"{Percent(peer.Pictures[n]?.Change), 8}")) + "  " + Terminal.Escape(file)
                ),
                "",
            ];
}
