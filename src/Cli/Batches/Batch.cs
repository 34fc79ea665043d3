using System.Collections.Concurrent;
using System.Runtime.ExceptionServices;
using System.Text.Json.Nodes;
using Mlic.Native.Cli.Files;

namespace Mlic.Native.Cli.Batches;

/// <summary>Codes one file, or returns null if it was finished before.</summary>
/// <param name="admit">To be told the picture's pixels before they are allocated.</param>
internal delegate FileResult? CodeFile(Job job, Action<long> admit, IProgress<double>? progress);

/// <summary>Runs jobs side by side, goes on past the bad ones, and reports on each and on all.</summary>
/// <param name="printsLines">Whether each result is printed at once, as a line of JSON, in place of the summary.</param>
internal sealed class Batch(Invocation call, IReadOnlyList<Job> jobs, bool printsLines)
{
    private readonly (FileResult? Result, string? Error)[] outcomes = new (FileResult?, string?)[jobs.Count];
    private readonly Lock reporting = new();
    private readonly ConcurrentQueue<Thread> running = new();
    private int hired,
        started,
        ended;
    private ExceptionDispatchInfo? failure;

    public static JsonObject Line(Job job, FileResult? result, string? error)
    {
        JsonObject line = result?.ToJson() ?? new() { ["input"] = job.Input, ["output"] = job.Output };
        line["status"] =
            error is not null ? "failed"
            : result is null ? "finished"
            : "done";
        if (error is not null)
            line["error"] = error;
        return line;
    }

    /// <summary>Returns the exit code.</summary>
    public int Run(MlicCodec codec, CodeFile code, IReadOnlyList<string> skipped)
    {
        long start = System.Diagnostics.Stopwatch.GetTimestamp();
        foreach (string folder in jobs.Select(job => Path.GetDirectoryName(Path.GetFullPath(job.Output))!).Distinct())
            TemporaryFile.DeleteLeftovers(folder);
        foreach (string file in printsLines ? skipped : [])
            call.Terminal.PrintLine(new JsonObject { ["input"] = file, ["status"] = "skipped" }.ToJsonString());
        using var cores = new Cores(codec, call.Cancellation);
        Hire(cores, code);
        while (running.TryDequeue(out Thread? worker))
            worker.Join();
        failure?.Throw();
        if (printsLines)
            call.Terminal.ClearStatus();
        else
            Summarise(skipped.Count, System.Diagnostics.Stopwatch.GetElapsedTime(start).TotalSeconds);
        return Array.Exists(outcomes, outcome => outcome.Error is not null) ? Tool.Failure : Tool.Success;
    }

    private void Hire(Cores cores, CodeFile code)
    {
        lock (reporting)
        {
            for (; hired < Math.Min(cores.MostAtOnce, jobs.Count); hired++)
            {
                var worker = new Thread(() => Work(cores, code));
                worker.Start();
                running.Enqueue(worker);
            }
        }
    }

    private void Work(Cores cores, CodeFile code)
    {
        try
        {
            for (int index; failure is null && (index = Interlocked.Increment(ref started) - 1) < jobs.Count;)
            {
                call.Cancellation.ThrowIfCancellationRequested();
                Job job = jobs[index];
                IProgress<double>? Bar() => call.Progress(Path.GetFileName(job.Input), ended, jobs.Count);
                try
                {
                    outcomes[index].Result = job.Fault is null
                        ? cores.Run(jobs.Count - index, admit => code(job, admit, Bar()))
                        : throw new FileException(job.Input, job.Fault);
                }
                catch (FileException error)
                {
                    outcomes[index].Error = error.Message;
                }
                lock (reporting)
                {
                    Bar()?.Report(1);
                    ended++;
                    Report(job, outcomes[index].Result, outcomes[index].Error);
                }
                Hire(cores, code);
            }
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
        }
    }

    private void Report(Job job, FileResult? result, string? error)
    {
        call.NoteDevice();
        call.Warn(job.Input, result?.Warnings ?? []);
        if (error is not null)
            call.Terminal.Complain(error);
        if (printsLines)
            call.Terminal.PrintLine(Line(job, result, error).ToJsonString());
    }

    private void Summarise(int skipped, double seconds)
    {
        FileResult[] done = [.. outcomes.Select(outcome => outcome.Result).OfType<FileResult>()];
        JsonObject[] failed =
        [
            .. jobs.Zip(outcomes)
                .Where(each => each.Second.Error is not null)
                .Select(each => new JsonObject { ["input"] = each.First.Input, ["error"] = each.Second.Error }),
        ];
        (long bytes, long pixels, int finished) = (
            done.Sum(r => r.Bytes),
            done.Sum(r => r.CodedPixels),
            jobs.Count - done.Length - failed.Length
        );
        long inputBytes = done.Sum(result => result.InputBytes);
        call.Report(
            () =>
                $"{done.Length} done, {failed.Length} failed, {skipped} skipped{(finished > 0 ? $", {finished} finished before" : "")}: "
                + $"{bytes} bytes{(done is [{ Slices: null }, ..] ? $" from {inputBytes}" : "")}, "
                + $"{8.0 * bytes / Math.Max(pixels, 1):F3} bpp, {seconds:F1} s",
            () =>
                new JsonObject
                {
                    ["files"] = new JsonArray([.. done.Select(result => result.ToJson())]),
                    ["failed"] = new JsonArray(failed),
                    ["skipped"] = skipped,
                    ["finished"] = finished,
                    ["bytes"] = bytes,
                    ["input_bytes"] = inputBytes,
                }
        );
    }
}
