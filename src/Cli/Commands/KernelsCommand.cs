using System.Text;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Mlic.Native.Evaluation.Measuring;

namespace Mlic.Native.Cli.Commands;

internal sealed class KernelsCommand : ToolCommand
{
    private const int OldestArchitecture = 50;

    private readonly Argument<string> pattern;
    private readonly Option<string?> ptx,
        target,
        compare;
    private readonly Option<int?> runs;
    private readonly Option<bool> list,
        force;

    public KernelsCommand()
        : base("kernels", "Time each kernel at the model's shapes, and check it against the reference")
    {
        pattern = Positional<string>(
            "REGEX",
            "Only the kernels whose device, name and variant match, such as 'conv 3x3 fixed'",
            optional: true
        );
        list = Named<bool>("--list", "Only name the kernels, as REGEX sees them");
        runs = Named<int?>("--runs", $"The runs of each kernel (default: {KernelSurvey.UsualRuns})", "N");
        compare = Named<string?>("--compare", "Give each kernel's speed over that in a saved run of 'mlic kernels --json'", "FILE");
        ptx = Named<string?>("--ptx", "Write each kernel's PTX there instead, which needs no GPU", "FOLDER");
        target = Named<string?>("--target", "The CUDA architecture that the PTX is for (default: sm_86)", "sm_NN");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        Regex filter = Parse(call.Get(pattern) ?? "");
        bool[] modes = [call.Get(ptx) is not null, call.Get(list), call.Get(runs) is not null || call.Get(compare) is not null];
        if (modes.Count(isChosen => isChosen) > 1)
            throw new UsageException("--ptx and --list time nothing, and go with neither each other, --runs nor --compare");
        if (call.Get(ptx) is { } folder)
            return WritePtx(call, folder, filter);
        if (call.Get(target) is not null)
            throw new UsageException("--target goes with --ptx");

        var survey = new KernelSurvey(call.CodecOptions, filter, (device, share) => call.Progress(device)?.Report(share), call.Cancellation)
        {
            Runs = call.Within(runs, 3, 1000) ?? KernelSurvey.UsualRuns,
        };
        return call.Get(list) ? List(call, survey, filter) : Time(call, survey, filter);
    }

    private static UsageException NoMatch(Regex filter) => new($"no kernel matches '{filter}'; --list names them all");

    private static int List(Invocation call, KernelSurvey survey, Regex filter)
    {
        List<string> names = call.BlamingTheModel(survey.List);
        if (names.Count == 0)
            throw NoMatch(filter);
        call.Report(
            () => string.Join(Environment.NewLine, names.Select(Terminal.Escape)),
            () => new JsonObject { ["kernels"] = new JsonArray([.. names.Select(name => JsonValue.Create(name))]) }
        );
        return Tool.Success;
    }

    private int Time(Invocation call, KernelSurvey survey, Regex filter)
    {
        string? path = call.Get(compare);
        SavedRun? saved = path is null ? null : FileException.Guard(path, () => SavedRun.Read(call.ReadBytes(path)));
        List<DeviceReport> reports = call.BlamingTheModel(survey.Run);
        if (reports.Count == 0)
            throw NoMatch(filter);
        var printed = new KernelReport(reports, survey.Runs, saved);
        call.Report(() => string.Join(Environment.NewLine, printed.Lines().Select(Terminal.Escape)), printed.ToJson);
        if (saved is not null && !reports.Exists(report => report.Results.Exists(result => saved.Compare(report, result) is not null)))
            call.Warn(path!, ["it has none of these kernels on these back ends and threads"]);
        foreach (DeviceReport report in reports.Where(report => !report.Passed))
            call.Terminal.Complain($"{report.Device} does not give the reference's results");
        return reports.All(report => report.Passed) ? Tool.Success : Tool.Failure;
    }

    private static Regex Parse(string text)
    {
        try
        {
            return new Regex(text, RegexOptions.IgnoreCase | RegexOptions.CultureInvariant | RegexOptions.NonBacktracking);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new UsageException($"REGEX cannot be used: {error.Message}");
        }
    }

    private int WritePtx(Invocation call, string folder, Regex filter)
    {
        string name = call.Get(target) ?? "sm_86";
        if (folder is "" or Invocation.Standard)
            throw new UsageException("--ptx needs a folder");
        if (
            Regex.Match(name, @"\Asm_([0-9]{2,3})\z") is not { Success: true } match
            || int.Parse(match.Groups[1].Value) < OldestArchitecture
        )
            throw new UsageException($"--target is sm_{OldestArchitecture} or later, such as sm_86");
        var kernels = KernelSurvey.ToPtx(int.Parse(match.Groups[1].Value)).Where(kernel => filter.IsMatch(kernel.Name));
        if (!kernels.Any())
            throw new UsageException($"no kernel matches '{filter}'");

        FileException.Guard(folder, () => Directory.CreateDirectory(folder));
        var files = kernels.ToDictionary(
            kernel => kernel.Name,
            kernel => call.Output(Path.Join(folder, $"{kernel.Name}.ptx"), call.Get(force))
        );
        foreach ((string kernel, Func<string> compile) in kernels)
        {
            call.Cancellation.ThrowIfCancellationRequested();
            files[kernel].Write(file => file.Write(Encoding.ASCII.GetBytes(compile())));
        }
        call.Report(
            () => $"{Terminal.Escape(folder)}: {files.Count} kernels for {name}",
            () =>
                new JsonObject
                {
                    ["target"] = name,
                    ["files"] = new JsonArray([.. files.Values.Select(file => JsonValue.Create(file.Path))]),
                }
        );
        return Tool.Success;
    }
}
