using System.Text.Json.Nodes;
using Mlic.Native.Cli.Files;
using Mlic.Native.Evaluation;
using Mlic.Native.Evaluation.Figures;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

internal sealed class EvalCommand : ToolCommand
{
    private readonly Argument<string> folder;
    private readonly Option<string?> qualities,
        range,
        only,
        csv,
        plot;
    private readonly Option<string[]?> curve;
    private readonly Option<int?> effort = EncodingOptions.NewEffort();
    private readonly Option<bool> noPeers,
        force;

    public EvalCommand()
        : base("eval", "Measure size, PSNR, MS-SSIM and time on a folder of pictures, and BD-rate against other codecs")
    {
        folder = Positional<string>("FOLDER", "The pictures, which are taken as 8-bit RGB");
        qualities = Named<string?>("--qualities", "The qualities to try (default: 0,10,...,100)", "Q,Q,...");
        Options.Add(effort);
        curve = Named<string[]?>(
            "--curve",
            "Other curves for the same pictures: a CSV with the columns codec, bpp and psnr, or CompressAI's JSON; may be repeated",
            "FILE"
        );
        only = Named<string?>("--codecs", "Use only these of the file's curves", "NAME,...");
        range = Named<string?>("--range", "The PSNR range of the BD-rates (default: 29,38)", "LOW,HIGH");
        noPeers = Named<bool>("--no-peers", "Do not run JPEG and WebP");
        csv = Named<string?>("--csv", "Also write the measured points", "FILE");
        plot = Named<string?>("--plot", "Also draw the curves", "FILE.svg");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        string source = call.Required(folder);
        double[] levels = [.. (Numbers(call, qualities) ?? [.. Enumerable.Range(0, 11).Select(n => 10.0 * n)]).Distinct().Order()];
        if ((Numbers(call, range) ?? [29, 38]) is not [double low, double high] || low >= high)
            throw new UsageException("--range is two PSNRs, the lower first");
        if (call.Get(plot) is { } name && name != Invocation.Standard && !name.EndsWith(".svg", StringComparison.OrdinalIgnoreCase))
            throw new UsageException("--plot writes SVG, so its file ends in .svg");
        var options = new EncodeOptions { Effort = call.Within(effort, 0, 9) ?? 0 };
        OutputFile? Optional(Option<string?> option) =>
            call.Get(option) is { } path ? call.Output(path, call.Get(force), call.Get(curve) ?? []) : null;
        (OutputFile? table, OutputFile? drawing, List<RateCurve> given, string[] files) = (
            Optional(csv),
            Optional(plot),
            ReadCurves(call),
            FileException.Guard(source, () => PictureFolder.Pictures(source))
        );

        using MlicCodec codec = call.OpenCodec();
        codec.Prepare();
        var ours = new Contender(
            "mlic",
            levels,
            (p, quality) => codec.Encode(p.Pixels, p.Layout, options with { Quality = quality }, call.Cancellation),
            file => codec.Decode(file, null, call.Cancellation)
        );
        Contender[] contenders = call.Get(noPeers) ? [ours] : [ours, .. Contender.Peers()];
        foreach ((int index, string file) in files.Index())
        {
            (MlicPicture picture, int done) = (Channels.ToRgb8(call.ReadPicture(file)), 0);
            IProgress<double>? progress = call.Progress(Path.GetFileName(file), index, files.Length);
            foreach (Contender contender in contenders)
                FileException.Guard(
                    file,
                    () => contender.Measure(picture, () => progress?.Report(++done / (double)contenders.Sum(c => c.Qualities)))
                );
        }

        RateCurve[] measured = Array.ConvertAll(contenders, contender => contender.Curve),
            all = [.. measured, .. given];
        table?.Write(file => file.Write(CurveFile.Write(measured)));
        drawing?.Write(file => RatePlot.Write(file, $"{new DirectoryInfo(source).Name}, {files.Length} pictures", all));
        var gains = all.Skip(1).Select(anchor => (Anchor: anchor, Result: measured[0].Against(anchor, low, high))).ToList();
        call.Report(
            () => Text(measured[0], gains),
            () => Json(files.Length, measured, gains),
            table?.IsStandard == true || drawing?.IsStandard == true
        );
        return Tool.Success;
    }

    private static double[]? Numbers(Invocation call, Option<string?> option) =>
        call.Get(option)
            ?.Split(',')
            .Select(part =>
                double.TryParse(part, out double value) && value is >= 0 and <= 100
                    ? value
                    : throw new UsageException($"{option.Name} takes numbers from 0 to 100, with commas between")
            )
            .ToArray();

    private static string Text(RateCurve ours, List<(RateCurve Anchor, (double Change, double Low, double High)? Result)> gains) =>
        string.Join(
            Environment.NewLine,
            [
                "quality      bpp  PSNR, dB  MS-SSIM  encode, s  decode, s",
                .. ours.Points.Select(p =>
                    $"{p.Quality,7} {p.BitsPerPixel,8:F4} {p.Psnr,9:F2} {p.MsSsim,8:F4} {p.EncodeSeconds,10:F3} {p.DecodeSeconds,10:F3}"
                ),
                .. gains.Select(gain =>
                    $"BD-rate against {Terminal.Escape(gain.Anchor.Name)} ({(gain.Anchor.IsPublished ? "published" : "measured")}): "
                    + (
                        gain.Result is var (change, low, high)
                            ? $"{100 * change:+0.0;-0.0;0.0}% over {low:F1} to {high:F1} dB"
                            : "the curves share less than 1 dB of the range"
                    )
                ),
            ]
        );

    private static JsonObject Json(
        int pictures,
        RateCurve[] measured,
        List<(RateCurve Anchor, (double Change, double Low, double High)? Result)> gains
    )
    {
        static JsonArray Points(RateCurve curve) =>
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
        return new JsonObject
        {
            ["pictures"] = pictures,
            ["points"] = Points(measured[0]),
            ["peers"] = new JsonObject(measured.Skip(1).Select(peer => KeyValuePair.Create(peer.Name, (JsonNode?)Points(peer)))),
            ["bd_rates"] = new JsonArray([
                .. gains.Select(gain => new JsonObject
                {
                    ["against"] = gain.Anchor.Name,
                    ["published"] = gain.Anchor.IsPublished,
                    ["percent"] = 100 * gain.Result?.Change,
                    ["low_psnr"] = gain.Result?.Low,
                    ["high_psnr"] = gain.Result?.High,
                }),
            ]),
        };
    }

    private List<RateCurve> ReadCurves(Invocation call)
    {
        string[]? names = call.Get(only)?.Split(',', StringSplitOptions.TrimEntries);
        if (call.Get(curve) is not { Length: > 0 } paths)
            return names is null ? [] : throw new UsageException("--codecs chooses among the curves of --curve");
        List<RateCurve> curves = CurveFile.Merge(
            paths.SelectMany(path =>
                FileException.Guard(
                    path,
                    () => CurveFile.Read(new MemoryStream(call.ReadBytes(path)), Path.GetFileNameWithoutExtension(path))
                )
            )
        );
        foreach (RateCurve lone in curves.Where(each => each.Points.Count == 1 && each.IsPublished))
            call.Note($"warning: the curve '{lone.Name}' has only one point; if that belongs to another curve, spell their names alike");
        return names is null
            ? curves
            :
            [
                .. names.Select(name =>
                    curves.Find(c => c.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
                    ?? throw new FileException(
                        string.Join(", ", paths),
                        $"it has no curve {name}, only {string.Join(", ", curves.Select(c => c.Name))}"
                    )
                ),
            ];
    }
}
