using System.Text.Json.Nodes;
using Mlic.Native.Evaluation.Measuring;

namespace Mlic.Native.Cli.Commands;

/// <summary>What <c>kernels</c> prints.</summary>
internal sealed class KernelReport(List<DeviceReport> reports, int runs, SavedRun? saved)
{
    /// <summary>If more than this share of the figures are unsteady, the steady ones may be so by chance.</summary>
    private const double MostNoisy = 0.2;

    private KernelResult[] Results => [.. reports.SelectMany(report => report.Results)];

    private int Noisy => Results.Count(result => result.Time.IsNoisy);

    private bool IsTooNoisy => Noisy > MostNoisy * Results.Length;

    public IEnumerable<string> Lines() =>
        [
            $"build    {Machine.Build}",
            $"machine  {Machine.Description}",
            $"runs     {runs} of each kernel, with its peak before and after each",
            .. saved is null ? (string[])[] : [$"saved    {saved.Origin}"],
            .. reports.SelectMany(Lines),
            "",
            "kernel   the operator, its number format, the map's width x height, and channels in > out; half is on a checkerboard",
            "ms       the median run; spread is half the range of the middle runs",
            $"~        unsteady: a spread of over {100 * Measurement.MostSpread:F0}% in it or its peak, or a peak that is "
                + $"{100 * Measurement.MostDrift:F0}% off the first",
            "rate     multiply-adds of a direct evaluation, bytes read and written, symbols or pixels",
            "of peak  the executed work's share, which Winograd makes less; - if there is no peak, or the kernel outran it",
            .. saved is null ? (string[])[] : ["speed    over the saved run's; = if they differ by less than their spreads"],
            "",
            IsTooNoisy
                ? $"TOO NOISY TO QUOTE: {Noisy} of {Results.Length} figures are unsteady. Stop other programs, and run it again."
                : $"{Results.Length - Noisy} of {Results.Length} figures are steady.",
        ];

    public JsonObject ToJson() =>
        new()
        {
            ["version"] = Machine.Version,
            ["build"] = Machine.Build,
            ["system"] = Machine.Description,
            ["runs"] = runs,
            ["too_noisy"] = IsTooNoisy,
            ["devices"] = new JsonArray([.. reports.Select(ToJson)]),
        };

    private IEnumerable<string> Lines(DeviceReport report) =>
        [
            "",
            report.Device,
            $"{"kernel", -46} {"variant", -10} {"ms", 9} {"spread", 7} {"rate", 16} {"of peak", 7}"
                + $"{(saved is null ? "" : "   speed")}  check",
            .. report.Results.Select(result => Line(report, result)),
            .. report.EdgeCases == 0 ? (string[])[] : [$"{report.EdgeCases} edge cases checked, {report.Faults.Count} faults"],
            .. report.Faults,
        ];

    private string Line(DeviceReport report, KernelResult result)
    {
        string share = result.Share is { } known ? $"{100 * known:F0}%" : "-",
            speed = saved?.Compare(report, result) is var (ratio, isClear) ? $"{(isClear ? "" : "=")}{ratio:F2}x" : "-";
        return $"{result.Name,-46} {result.Variant,-10} {result.Time.Seconds * 1e3,9:F4} {100 * result.Time.Spread,5:F1}%"
            + $"{(result.Time.IsNoisy ? '~' : ' ')} {result.Rate,9:F1} {result.Unit,-6} {share,7}"
            + (saved is null ? "" : $" {speed,7}")
            + (result.IsPeak ? "" : $"  {result.Fault ?? "ok"}");
    }

    private JsonObject ToJson(DeviceReport report) =>
        new()
        {
            ["name"] = report.Device,
            ["passed"] = report.Passed,
            ["kernels"] = new JsonArray([
                .. report.Results.Select(result => new JsonObject
                {
                    ["name"] = result.Name,
                    ["variant"] = result.Variant,
                    ["is_peak"] = result.IsPeak,
                    ["seconds"] = result.Time.Seconds,
                    ["spread"] = result.Time.Spread,
                    ["is_noisy"] = result.Time.IsNoisy,
                    ["rate"] = result.Rate,
                    ["unit"] = result.Unit,
                    ["share_of_peak"] = result.Share,
                    ["speed_over_saved"] = saved?.Compare(report, result)?.Ratio,
                    ["fault"] = result.Fault,
                }),
            ]),
            ["edge_cases"] = report.EdgeCases,
            ["faults"] = new JsonArray([.. report.Faults.Select(fault => JsonValue.Create(fault))]),
        };
}
