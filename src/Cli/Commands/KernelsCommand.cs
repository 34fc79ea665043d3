using System.Reflection;
using System.Runtime.InteropServices;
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
        target;
    private readonly Option<bool> force;

    public KernelsCommand()
        : base("kernels", "Time each kernel at the model's shapes, and check it against the reference")
    {
        pattern = Positional<string>(
            "REGEX",
            "Only the kernels whose device, name and variant match, such as 'conv 3x3 fixed'",
            optional: true
        );
        ptx = Named<string?>("--ptx", "Write each kernel's PTX there instead, which needs no GPU", "FOLDER");
        target = Named<string?>("--target", "The CUDA architecture that the PTX is for (default: sm_86)", "sm_NN");
        force = Force();
    }

    public override int Run(Invocation call)
    {
        Regex filter = Parse(call.Get(pattern) ?? "");
        if (call.Get(ptx) is { } folder)
            return WritePtx(call, folder, filter);
        if (call.Get(target) is not null)
            throw new UsageException("--target goes with --ptx");

        var survey = new KernelSurvey(
            call.CodecOptions,
            filter,
            (device, share) => call.Progress(device)?.Report(share),
            call.Cancellation
        );
        List<DeviceReport> reports = call.BlamingTheModel(survey.Run);
        if (reports.Count == 0)
            throw new UsageException($"no kernel matches '{filter}'");
        string version = typeof(MlicCodec).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;
        string system =
            $"{RuntimeInformation.OSDescription}, {RuntimeInformation.ProcessArchitecture}, {RuntimeInformation.FrameworkDescription}";
        call.Report(
            () =>
                string.Join(Environment.NewLine, reports.SelectMany(Lines).Prepend($"mlic {version} on {system}").Select(Terminal.Escape)),
            () =>
                new JsonObject
                {
                    ["version"] = version,
                    ["system"] = system,
                    ["devices"] = new JsonArray([.. reports.Select(ToJson)]),
                }
        );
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

    private static IEnumerable<string> Lines(DeviceReport report) =>
        [
            "",
            report.Device,
            $"{"kernel", -46} {"variant", -10} {"ms", 9} {"rate", 16} {"of peak", 7}  check",
            .. report.Results.Select(r =>
                $"{r.Name, -46} {r.Variant, -10} {r.Seconds * 1e3, 9:F3} {r.Rate, 9:F1} {r.Unit, -6} {r.Share * 100, 6:F0}%"
                + (r.IsPeak ? "" : $"  {r.Fault ?? "ok"}")
            ),
            $"{report.EdgeCases} edge cases checked, {report.Faults.Count} faults",
            .. report.Faults,
        ];

    private static JsonObject ToJson(DeviceReport report) =>
        new()
        {
            ["name"] = report.Device,
            ["passed"] = report.Passed,
            ["kernels"] = new JsonArray([
                .. report.Results.Select(r => new JsonObject
                {
                    ["name"] = r.Name,
                    ["variant"] = r.Variant,
                    ["is_peak"] = r.IsPeak,
                    ["seconds"] = r.Seconds,
                    ["rate"] = r.Rate,
                    ["unit"] = r.Unit,
                    ["share_of_peak"] = r.Share,
                    ["fault"] = r.Fault,
                }),
            ]),
            ["edge_cases"] = report.EdgeCases,
            ["faults"] = new JsonArray([.. report.Faults.Select(fault => JsonValue.Create(fault))]),
        };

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
