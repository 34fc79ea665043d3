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
        peers,
        csv,
        plot;
    private readonly Option<string[]?> curve;
    private readonly Option<int?> effort = EncodingOptions.NewEffort();
    private readonly Option<bool> noPeers,
        force;

    public EvalCommand()
        : base("eval", "Measure size, PSNR, MS-SSIM, SSIMULACRA2 and time on a folder of pictures, and BD-rate against other codecs")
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
        range = Named<string?>("--range", "The PSNR range of the mean curves' BD-rates (default: 29,38)", "LOW,HIGH");
        peers = Named<string?>(
            "--peers",
            "The codecs to run: any of jpeg, webp, avif, avif-iq and jxl (default: all that can run)",
            "NAME,..."
        );
        noPeers = Named<bool>("--no-peers", "Run no other codec");
        csv = Named<string?>("--csv", "Also write the measured points: the means, and each picture's", "FILE");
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
        List<Contender> others = ChoosePeers(call);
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
        foreach ((int index, string file) in files.Index())
        {
            (MlicPicture picture, int done) = (Channels.ToRgb8(call.ReadPicture(file)), 0);
            IProgress<double>? progress = call.Progress(Path.GetFileName(file), index, files.Length);
            double trials = ours.Qualities + others.Sum(peer => peer.Qualities);
            void Measured()
            {
                call.Cancellation.ThrowIfCancellationRequested();
                progress?.Report(++done / trials);
            }
            FileException.Guard(file, () => ours.Measure(picture, Measured));
            FileException.Guard(file, () => others.RemoveAll(peer => !TryMeasure(call, peer, picture, Measured)));
        }

        Contender[] measured = [ours, .. others];
        RateCurve[] all = [.. measured.Select(each => each.Curve), .. given];
        string[] names = Array.ConvertAll(files, file => Path.GetRelativePath(source, file));
        table?.Write(file => file.Write(CurveFile.Write(measured, names)));
        drawing?.Write(file => RatePlot.Write(file, $"{new DirectoryInfo(source).Name}, {files.Length} pictures", all));
        var report = new EvalReport(
            names,
            measured,
            [.. others.Select(peer => Standing.Of(ours, peer, low, high)), .. given.Select(c => Standing.Of(all[0], c, low, high))]
        );
        call.Report(report.Text, report.Json, table?.IsStandard == true || drawing?.IsStandard == true);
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

    private List<Contender> ChoosePeers(Invocation call)
    {
        Contender[] all = Peers.All();
        Contender Find(string name) =>
            Array.Find(all, peer => peer.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            ?? throw new UsageException($"--peers takes {string.Join(", ", all.Select(peer => peer.Name))}, and not '{name}'");
        return (call.Get(peers), call.Get(noPeers)) switch
        {
            (null, true) => [],
            (null, false) => [.. all],
            ({ } names, false) => [.. names.Split(',', StringSplitOptions.TrimEntries).Select(Find).Distinct()],
            _ => throw new UsageException("give --peers or --no-peers, and not both"),
        };
    }

    /// <summary>Only a peer that was asked for by name may fail the run.</summary>
    private bool TryMeasure(Invocation call, Contender peer, MlicPicture picture, Action measured)
    {
        try
        {
            peer.Measure(picture, measured);
            return true;
        }
        catch (IOException error) when (call.Get(peers) is null)
        {
            // Ctrl-C reaches a peer's program too.
            call.Cancellation.ThrowIfCancellationRequested();
            call.Note($"warning: {peer.Name} is left out: {error.Message}");
            return false;
        }
    }

    private List<RateCurve> ReadCurves(Invocation call)
    {
        string[]? names = call.Get(only)?.Split(',', StringSplitOptions.TrimEntries);
        if (call.Get(curve) is not { Length: > 0 } paths)
            return names is null ? [] : throw new UsageException("--codecs chooses among the curves of --curve");
        List<RateCurve> curves = CurveFile.Merge(
            paths.SelectMany(path =>
                FileException.Guard(path, () =>
                    CurveFile.Read(new MemoryStream(call.ReadBytes(path)), Path.GetFileNameWithoutExtension(path))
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
