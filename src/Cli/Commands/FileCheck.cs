using System.IO.Hashing;
using System.Text.Json.Nodes;
using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

/// <summary>What <c>verify</c> does with users' files: it lists their pixels' hashes, compares those, or checks their bytes.</summary>
internal sealed class FileCheck(Invocation call)
{
    private readonly List<(string Path, string? Hash, bool Passed)> results = [];

    /// <summary>The files that some arguments name, or that their folders hold.</summary>
    public string[] Find(string[] paths, bool isRecursive)
    {
        var selection = new Selection(new("", PictureFolder.IsNamedAsStream, _ => true, _ => true), null, isRecursive);
        selection.AddArguments(paths);
        if (selection.LeftOut is [string first, ..])
            call.Note(
                $"{first}: left out, with any other folder within a folder; {(isRecursive ? "name a linked one itself" : "pass -r")}"
            );
        return selection.Jobs.Count > 0
            ? [.. selection.Jobs.Select(job => job.Input)]
            : throw new FileException(paths[0], "it holds no .mlic file");
    }

    /// <summary>Standard output holds only the list, so that it can be saved.</summary>
    public int List(string[] files)
    {
        using MlicCodec codec = call.OpenDecoder();
        foreach (string path in files)
        {
            if (Try(path, null, file => Pixels(codec, file)) is { } hash && !call.Json)
                call.Terminal.Output.WriteLine(HashList.Line(hash, path));
        }
        Verdict verdict = Conclude("decode");
        return call.Json || verdict.Passed ? Report(verdict, toError: true) : Tool.Failure;
    }

    public int Compare(IEnumerable<(string Hash, string Path)> list)
    {
        using MlicCodec codec = call.OpenDecoder();
        foreach ((string expected, string path) in list)
        {
            Try(path, expected, file => Pixels(codec, file));
            PrintLast();
        }
        if (results.Exists(result => result is { Passed: false, Hash: not null }))
        {
            int failed = results.Count(result => !result.Passed);
            call.Terminal.Complain($"{failed} of {results.Count} files did not give the listed pixels; run 'mlic verify' on both machines");
        }
        return Report(Conclude("give the listed pixels"));
    }

    /// <summary>Here a file's hash is that of its bytes.</summary>
    public int CheckBytes(string[] files)
    {
        static string Bytes(byte[] file)
        {
            MlicCodec.CheckIntegrity(file);
            return Convert.ToHexStringLower(XxHash128.Hash(file));
        }
        foreach (string path in files)
        {
            Try(path, null, Bytes);
            PrintLast();
        }
        return Report(Conclude("are whole and unaltered"));
    }

    private string Pixels(MlicCodec codec, byte[] file) => codec.Decode(file, null, call.Cancellation).ComputeHash();

    private string? Try(string path, string? expected, Func<byte[], string> hashOf)
    {
        call.Cancellation.ThrowIfCancellationRequested();
        string? hash = null;
        try
        {
            hash = FileException.Guard(path, () => hashOf(call.ReadCoded(path)));
        }
        catch (FileException error)
        {
            call.Terminal.Complain(error.Message);
        }
        results.Add((path, hash, hash is not null && hash == (expected ?? hash)));
        return hash;
    }

    private void PrintLast()
    {
        (string path, _, bool passed) = results[^1];
        if (!call.Json && !(call.Quiet && passed))
            call.Terminal.Output.WriteLine($"{Terminal.Escape(path)}: {(passed ? "OK" : "FAILED")}");
    }

    private Verdict Conclude(string claim)
    {
        int passed = results.Count(result => result.Passed);
        return new(passed == results.Count, $"{passed} of {results.Count} files {claim}", results.Select(result => result.Hash ?? "none"));
    }

    private int Report(Verdict verdict, bool toError = false)
    {
        call.Report(
            () => string.Join(Environment.NewLine, verdict.Lines),
            () =>
                verdict.ToJson(
                    "files",
                    results.Select(result => new JsonObject
                    {
                        ["file"] = result.Path,
                        ["hash"] = result.Hash,
                        ["passed"] = result.Passed,
                    })
                ),
            toError
        );
        return verdict.ExitCode;
    }
}
