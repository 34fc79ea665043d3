using System.Text.Json.Nodes;
using Mlic.Native.Cli.Files;
using Mlic.Native.Verification;

namespace Mlic.Native.Cli.Commands;

internal sealed class VerifyCommand : ToolCommand
{
    private readonly Argument<string[]> files;
    private readonly Option<string?> check,
        regenerate;

    public VerifyCommand()
        : base("verify", "Decode the built-in conformance streams on every back end, or print the pixel hashes of files")
    {
        files = Positional<string[]>("FILE", ".mlic files whose pixel hashes to print", optional: true);
        check = Named<string?>("--check", "Compare with a list of hashes that 'mlic verify FILE...' printed elsewhere", "LIST", "-c");
        regenerate = Named<string?>("--regenerate", "Write a new conformance set, for when a model or a stream is added", "FOLDER");
    }

    public override int Run(Invocation call) =>
        (call.Get(files) ?? [], call.Get(check), call.Get(regenerate)) switch
        {
            ([], null, null) => Conformance(call),
            (var paths, null, null) => Hash(call, [.. paths.Select(path => ((string?)null, path))]),
            ([], { } list, null) => Hash(call, [.. FileException.Guard(list, () => HashList.Read(new MemoryStream(call.ReadBytes(list))))]),
            ([], null, { } folder) => Regenerate(call, folder),
            _ => throw new UsageException("give only one of FILE, --check and --regenerate"),
        };

    private static int Conformance(Invocation call)
    {
        call.RefuseModel("the conformance files have their own models");
        IReadOnlyList<MlicConformanceResult> results = MlicDevices.VerifyWith(
            call.CodecOptions.Device,
            call.Threads,
            (device, share) => call.Progress(device)?.Report(share),
            call.Cancellation
        );
        IGrouping<string, MlicConformanceResult>[] rows = [.. results.GroupBy(result => result.Stream)];
        static string Row(string first, IEnumerable<MlicConformanceResult> row, Func<MlicConformanceResult, string> cell) =>
            (first.PadRight(28) + string.Concat(row.Select(result => cell(result).PadRight(result.Device.Length + 2)))).TrimEnd();
        call.Report(
            () =>
                string.Join(
                    Environment.NewLine,
                    [
                        Row("stream", rows[0], result => result.Device),
                        .. rows.Select(row => Row(row.Key, row, result => result.Fault is null ? "ok" : "FAILED")),
                    ]
                ),
            () =>
                new JsonObject
                {
                    ["passed"] = results.All(result => result.Fault is null),
                    ["results"] = new JsonArray([
                        .. results.Select(r => new JsonObject
                        {
                            ["stream"] = r.Stream,
                            ["device"] = r.Device,
                            ["passed"] = r.Fault is null,
                            ["fault"] = r.Fault,
                        }),
                    ]),
                }
        );
        foreach (MlicConformanceResult failed in results.Where(result => result.Fault is not null))
            call.Terminal.Complain($"{failed.Stream} on {failed.Device}: {failed.Fault}");
        return results.All(result => result.Fault is null) ? Tool.Success : Tool.Failure;
    }

    /// <summary>Prints each file's hash, or its verdict if a hash is expected of it.</summary>
    private static int Hash(Invocation call, (string? Expected, string Path)[] entries)
    {
        using MlicCodec codec = call.OpenDecoder();
        var results = new List<(string Path, string? Hash, bool Passed)>();
        foreach ((string? expected, string path) in entries)
        {
            string? hash = null;
            try
            {
                hash = FileException.Guard(path, () => codec.Decode(call.ReadCoded(path), null, call.Cancellation).ComputeHash());
            }
            catch (FileException error)
            {
                call.Terminal.Complain(error.Message);
            }
            results.Add((path, hash, hash is not null && hash == (expected ?? hash)));
            if (!call.Json && (expected is null ? hash is not null : !(call.Quiet && results[^1].Passed)))
                call.Terminal.Output.WriteLine(
                    expected is null ? HashList.Line(hash!, path) : $"{Terminal.Escape(path)}: {(results[^1].Passed ? "OK" : "FAILED")}"
                );
        }

        int failed = results.Count(result => !result.Passed);
        if (call.Json)
        {
            var list = new JsonArray([
                .. results.Select(r => new JsonObject
                {
                    ["file"] = r.Path,
                    ["hash"] = r.Hash,
                    ["passed"] = r.Passed,
                }),
            ]);
            call.Report(() => "", () => new JsonObject { ["passed"] = failed == 0, ["files"] = list });
        }
        if (results.Exists(result => result is { Passed: false, Hash: not null }))
            call.Terminal.Complain($"{failed} of {results.Count} files did not give the listed pixels; run 'mlic verify' on both machines");
        return failed == 0 ? Tool.Success : Tool.Failure;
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
