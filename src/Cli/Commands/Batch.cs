using System.Text.Json.Nodes;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Commands;

/// <summary>Codes every file in a folder, going on past the bad ones.</summary>
internal static class Batch
{
    /// <summary>While one picture's kernels run, another is in the range coder, and a third is being read or written.</summary>
    private const int AtOnceOnAGpu = 3;

    public static bool IsStream(string file) => file.EndsWith(".mlic", StringComparison.OrdinalIgnoreCase);

    /// <summary>The output for a single input.</summary>
    public static string OutputFor(string input, string? output, string extension) =>
        output is null ? (input == Invocation.Standard ? input : Path.ChangeExtension(input, extension))
        : Directory.Exists(output) && input != Invocation.Standard
            ? Path.Join(output, Path.ChangeExtension(Path.GetFileName(input), extension))
        : output;

    /// <summary>
    /// Output names for inputs. Those that would clash, even on a file system that ignores case, keep their own extension, and
    /// get a number if that is not enough.
    /// </summary>
    public static string[] OutputNames(IReadOnlyList<string> inputs, string extension)
    {
        var stems = inputs
            .CountBy(input => Path.GetFileNameWithoutExtension(input), StringComparer.OrdinalIgnoreCase)
            .ToDictionary(StringComparer.OrdinalIgnoreCase);
        var taken = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        return
        [
            .. inputs.Select(input =>
            {
                string stem = Path.GetFileNameWithoutExtension(input),
                    name = stems[stem] == 1 ? stem : Path.GetFileName(input),
                    unique = name;
                for (int number = 2; !taken.Add(unique); number++)
                    unique = $"{name}-{number}";
                return unique + extension;
            }),
        ];
    }

    /// <param name="wanted">Chooses the inputs. Other files are counted as skipped.</param>
    public static int Run(
        Invocation call,
        MlicCodec codec,
        string folder,
        string? outputFolder,
        string extension,
        Func<string, bool> wanted,
        Func<string, string, IProgress<double>?, FileResult> code
    )
    {
        if (outputFolder == Invocation.Standard)
            throw new UsageException("a folder cannot be written to standard output");
        string[] all = FileException.Guard(folder, () => PictureFolder.Files(folder)),
            inputs = [.. all.Where(wanted)],
            names = OutputNames(inputs, extension);
        if (inputs.Length == 0)
            throw new FileException(folder, "it holds nothing to code");
        string destination = outputFolder ?? folder;
        FileException.Guard(destination, () => Directory.CreateDirectory(destination));

        var done = new List<FileResult>();
        var failed = new List<(string Input, string Error)>();
        var running = new Queue<Task<FileResult>>();
        try
        {
            for (int next = 0, oldest = 0; oldest < inputs.Length; oldest++)
            {
                for (; next < inputs.Length && running.Count < (codec.RunsAhead ? AtOnceOnAGpu : 1); next++)
                    running.Enqueue(Start(next));
                try
                {
                    done.Add(running.Dequeue().GetAwaiter().GetResult());
                    Bar(oldest)?.Report(1);
                }
                catch (FileException error)
                {
                    call.Terminal.Complain(error.Message);
                    failed.Add((inputs[oldest], error.Message));
                }
                call.NoteDevice();
            }
        }
        finally
        {
            // After an interruption, the others must still remove their temporary files.
            Task.WhenAll(running).ContinueWith(_ => { }, TaskScheduler.Default).Wait();
        }

        (long bytes, long pixels, int skipped) = (done.Sum(r => r.Bytes), done.Sum(r => r.Layout.PixelCount), all.Length - inputs.Length);
        call.Report(
            () =>
                $"{done.Count} done, {failed.Count} failed, {skipped} skipped: "
                + $"{bytes} bytes, {8.0 * bytes / Math.Max(pixels, 1):F3} bpp, {done.Sum(r => r.Seconds):F1} s",
            () =>
                new JsonObject
                {
                    ["files"] = new JsonArray([.. done.Select(result => result.ToJson())]),
                    ["failed"] = new JsonArray([
                        .. failed.Select(failure => new JsonObject { ["input"] = failure.Input, ["error"] = failure.Error }),
                    ]),
                    ["skipped"] = skipped,
                    ["bytes"] = bytes,
                }
        );
        return failed.Count == 0 ? Tool.Success : Tool.Failure;

        IProgress<double>? Bar(int index) => call.Progress(Path.GetFileName(inputs[index]), index, inputs.Length);

        Task<FileResult> Start(int index)
        {
            bool isAlone = running.Count == 0 && !codec.RunsAhead;
            var task = new Task<FileResult>(
                () => code(inputs[index], Path.Join(destination, names[index]), isAlone ? Bar(index) : null),
                TaskCreationOptions.LongRunning
            );
            if (isAlone)
                task.RunSynchronously(TaskScheduler.Default);
            else
                task.Start(TaskScheduler.Default);
            return task;
        }
    }
}
