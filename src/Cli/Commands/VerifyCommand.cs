using System.Text.Json.Nodes;
using Mlic.Native.Cli.Files;
using Mlic.Native.Verification;

namespace Mlic.Native.Cli.Commands;

internal sealed class VerifyCommand : ToolCommand
{
    private readonly Argument<string[]> files;
    private readonly Option<string?> check,
        regenerate;
    private readonly Option<bool> recursive,
        quick;

    public VerifyCommand()
        : base("verify", "Prove that every back end decodes as other machines do, with -m for one model; or hash or check files")
    {
        files = Positional<string[]>("FILE", ".mlic files, or folders of them, whose pixel hashes to print", optional: true);
        recursive = Named<bool>("--recursive", "Take the folders within a folder too", null, "-r");
        quick = Named<bool>("--quick", "Only check each file's checksums, which needs no decoding and no model");
        check = Named<string?>("--check", "Compare with a list of hashes that 'mlic verify FILE...' printed elsewhere", "LIST", "-c");
        regenerate = Named<string?>("--regenerate", "Write a new conformance set, for when a model or a file is added", "FOLDER");
    }

    public override int Run(Invocation call)
    {
        string[] paths = call.Get(files) ?? [];
        if (paths is [] && (call.Get(quick) || call.Get(recursive)))
            throw new UsageException("--quick and --recursive go with files or folders");
        if (call.Get(quick))
            call.RefuseModel("--quick decodes nothing");
        var given = new FileCheck(call);
        return (paths, call.Get(check), call.Get(regenerate)) switch
        {
            ([], null, null) => call.CodecOptions.ModelPath is { } model ? ProveModel(call, model) : ProveMachine(call),
            (_, null, null) when call.Get(quick) => given.CheckBytes(given.Find(paths, call.Get(recursive))),
            (_, null, null) => given.List(given.Find(paths, call.Get(recursive))),
            ([], { } list, null) => given.Compare(
                FileException.Guard(list, () => HashList.Read(new MemoryStream(call.ReadBytes(list))).ToArray())
            ),
            ([], null, { } folder) => Regenerate(call, folder),
            _ => throw new UsageException("give only one of FILE, --check and --regenerate"),
        };
    }

    private static int ProveMachine(Invocation call) =>
        Report(
            call,
            "the conformance files",
            MlicDevices.VerifyWith(call.CodecOptions.Device, call.Threads, ProgressOf(call), call.Cancellation)
        );

    private static int ProveModel(Invocation call, string path)
    {
        using MlicModel model = call.BlamingTheModel(() => MlicModel.Load(path));
        return Report(
            call,
            $"the model {model.Id}",
            MlicDevices.VerifyModel(model, call.CodecOptions.Device, call.Threads, ProgressOf(call), call.Cancellation)
        );
    }

    private static Action<string, double> ProgressOf(Invocation call) => (device, share) => call.Progress(device)?.Report(share);

    private static int Report(Invocation call, string subject, IReadOnlyList<MlicConformanceResult> results)
    {
        IGrouping<string, MlicConformanceResult>[] rows = [.. results.GroupBy(result => result.Stream)];
        MlicConformanceResult[] failures = [.. results.Where(result => result.Fault is not null)];
        var verdict = new Verdict(
            failures is [],
            $"{results.Count - failures.Length} of {results.Count} tests of {subject}, on {rows[0].Count()} back ends",
            results.DistinctBy(result => (result.Stream, result.Hash, result.Fault)).Select(result => result.Hash ?? result.Fault ?? "")
        );
        int width = rows.Max(row => row.Key.Length) + 2;
        string Row(string first, IEnumerable<MlicConformanceResult> row, Func<MlicConformanceResult, string> cell) =>
            (first.PadRight(width) + string.Concat(row.Select(result => cell(result).PadRight(result.Device.Length + 2)))).TrimEnd();
        foreach (MlicConformanceResult failed in failures)
            call.Terminal.Complain($"{failed.Stream} on {failed.Device}: {failed.Fault}");
        call.Report(
            () =>
                string.Join(
                    Environment.NewLine,
                    [
                        Row("", rows[0], result => result.Device),
                        .. rows.Select(row => Row(row.Key, row, result => result.Fault is null ? "ok" : "FAILED")),
                        .. verdict.Lines,
                    ]
                ),
            () =>
                verdict.ToJson(
                    "results",
                    results.Select(result => new JsonObject
                    {
                        ["stream"] = result.Stream,
                        ["device"] = result.Device,
                        ["passed"] = result.Fault is null,
                        ["hash"] = result.Hash,
                        ["fault"] = result.Fault,
                    })
                )
        );
        return verdict.ExitCode;
    }

    private static int Regenerate(Invocation call, string folder)
    {
        call.RefuseModel("the conformance files have their own models");
        FileException.Guard(folder, () => Directory.CreateDirectory(folder));
        (string Name, byte[] Bytes)[] set = [.. ConformanceWriter.Generate(call.Threads)];
        foreach ((string name, byte[] bytes) in set)
            call.Output(Path.Join(folder, name), force: true).Write(file => file.Write(bytes));
        call.Report(
            () => $"{Terminal.Escape(folder)}: {set.Length - 1} streams; rebuild to embed them",
            () => new JsonObject { ["streams"] = set.Length - 1 }
        );
        return Tool.Success;
    }
}
