using System.Diagnostics;
using Mlic.Native.Cli.Batches;
using Mlic.Native.Cli.Files;

namespace Mlic.Native.Cli.Commands;

/// <summary>What <c>encode</c> and <c>decode</c> share: which files to code, where to, and what to do about outputs that exist.</summary>
internal abstract class CodingCommand : ToolCommand
{
    private readonly Argument<string[]> paths;
    private readonly Option<string?> output,
        list;
    private readonly Option<bool> recursive,
        force,
        update,
        jsonLines;

    protected CodingCommand(string name, string description, string pathsDescription)
        : base(name, description)
    {
        paths = Positional<string[]>("IN", pathsDescription, optional: true);
        output = Named<string?>("--output", "The output, or their folder; then every IN is an input", "OUT", "-o");
        recursive = Named<bool>("--recursive", "Take the folders within a folder too", null, "-r");
        list = Named<string?>("--files-from", "Take the inputs from this file, one on each line, or from - (standard input)", "LIST");
        force = Force();
        update = Named<bool>(
            "--update",
            "In a batch, replace an output whose input has changed; finished files are skipped in any case",
            null,
            "-u"
        );
        jsonLines = Named<bool>("--json-lines", "Print each file's result as a line of JSON, as soon as it is known");
    }

    public sealed override int Run(Invocation call)
    {
        ICoder coder = ReadOptions(call);
        (string[] inputs, string? destination) = SplitArguments(call, coder.Direction);
        if (call.Get(jsonLines) && (call.Json || (destination is not null && OutputFile.NamesStandardOutput(destination))))
            throw new UsageException("--json-lines needs standard output for itself");
        return call.Get(list) is null && inputs is [string input] && !Directory.Exists(input)
            ? RunOne(call, coder, input, destination)
            : RunBatch(call, coder, inputs, destination);
    }

    protected abstract ICoder ReadOptions(Invocation call);

    private static FileResult Code(
        ICoder coder,
        MlicCodec codec,
        Job job,
        OutputFile file,
        Action<long>? admit,
        IProgress<double>? progress
    )
    {
        long start = Stopwatch.GetTimestamp();
        file.Stamp = FileException.Guard(job.Input, () => Stamp.Of(job.Input));
        return coder.Code(codec, job, file, admit, progress) with { Seconds = Stopwatch.GetElapsedTime(start).TotalSeconds };
    }

    private static bool NamesFolder(string path) => Directory.Exists(path) || Path.EndsInDirectorySeparator(path);

    private (string[] Inputs, string? Destination) SplitArguments(Invocation call, Direction direction)
    {
        (string[] given, string? named) = (call.Get(paths) ?? [], call.Get(output));
        if (given.Contains("") || named is "" || call.Get(list) is "")
            throw new UsageException("a file name is empty");
        if (call.Get(list) is not null)
            return given.Length <= (named is null ? 1 : 0)
                ? ([], named ?? given.FirstOrDefault())
                : throw new UsageException("with --files-from, name only the output folder");
        if (given.Length == 0)
            throw new UsageException("Required argument IN is missing");

        // Among many, only a folder can be the output. A shell's * may well end in some other file.
        string last = given[^1];
        bool endsInOutput =
            given.Length == 2
                ? NamesFolder(last) || !direction.IsInput(last) || OutputFile.Resolve(last) == OutputFile.Resolve(given[0])
                : NamesFolder(last) || last == Invocation.Standard || !(Path.Exists(last) || Path.HasExtension(last));
        return named is null && given.Length > 1 && endsInOutput ? (given[..^1], last) : (given, named);
    }

    private int RunOne(Invocation call, ICoder coder, string input, string? destination)
    {
        bool isInFolder = destination is not null && NamesFolder(destination) && input != Invocation.Standard;
        string name = input == Invocation.Standard ? input : Path.ChangeExtension(input, coder.Direction.Extension);
        var job = new Job(input, isInFolder ? Path.Join(destination, Path.GetFileName(name)) : destination ?? name);
        coder.CheckOutput(job.Output);
        if (call.Get(jsonLines) || call.Get(update))
            return job.Output == Invocation.Standard
                ? throw new UsageException("--json-lines and --update need an output file")
                : Run(call, coder, [job], skipped: 0);
        if (isInFolder && Path.Exists(input))
            FileException.Guard(destination!, () => Directory.CreateDirectory(destination!));

        OutputFile file = call.Output(job.Output, call.Get(force) ? IfExists.Replace : IfExists.Refuse, [input], coder.WritesStreams);
        using MlicCodec codec = coder.Open();
        FileResult result = Code(coder, codec, job, file, null, call.Progress(input));
        call.Warn(input, result.Warnings);
        call.Report(result.ToString, result.ToJson, file.IsStandard);
        return Tool.Success;
    }

    private int RunBatch(Invocation call, ICoder coder, string[] inputs, string? destination)
    {
        if (inputs.Contains(Invocation.Standard) || (destination is not null && OutputFile.NamesStandardOutput(destination)))
            throw new UsageException("standard input and output hold one picture, not a folder or several files");
        if (File.Exists(destination))
            throw new FileException(destination, "it is a file, and the outputs need a folder");
        var selection = new Selection(coder.Direction, destination, call.Get(recursive));
        if (call.Get(list) is { } path)
            selection.AddList(FileException.Guard(path, () => FileList.Read(call.ReadBytes(path))));
        else
            selection.AddArguments(inputs);

        IReadOnlyList<Job> jobs = selection.Jobs;
        string remedy = call.Get(recursive) ? "name a linked folder itself" : "pass -r";
        if (jobs.Count == 0 && inputs.Length > 0)
            throw new FileException(
                inputs[0],
                "it holds nothing to code" + (selection.LeftOut.Count > 0 ? $" but in other folders; {remedy}" : "")
            );
        if (selection.LeftOut is [string first, .. var others])
            call.Note($"{first}: left out{(others.Count > 0 ? $", as are {others.Count} more folders" : "")}; {remedy}");
        return Run(call, coder, jobs, selection.Skipped);
    }

    private int Run(Invocation call, ICoder coder, IReadOnlyList<Job> jobs, int skipped)
    {
        using MlicCodec codec = coder.Open();
        return new Batch(call, jobs, call.Get(jsonLines)).Run(codec, CodeUnlessFinished, skipped);

        FileResult? CodeUnlessFinished(Job job, Action<long> admit, IProgress<double>? progress)
        {
            // An output gets its input's time, and its name only once it is whole.
            (Stamp? source, Stamp? earlier) = FileException.Guard(job.Input, () => (Stamp.Of(job.Input), Stamp.Of(job.Output)));
            if (!call.Get(force) && earlier is { } made && source?.HasTimeOf(made) == true && coder.IsWhole(job.Output))
                return null;
            if (!Path.Exists(job.Input) && job.Input != Invocation.Standard)
                throw FileException.Blame(job.Input, new FileNotFoundException());
            FileException.Guard(job.Output, () => Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(job.Output))!));
            IfExists ifExists = call.Get(force) || call.Get(update) ? IfExists.Replace : IfExists.Compare;
            OutputFile file = FileException.Guard(job.Output, () => call.Output(job.Output, ifExists, [job.Input], coder.WritesStreams));
            FileResult result = Code(coder, codec, job, file, admit, progress);
            return file.WasFinished ? null : result;
        }
    }
}
