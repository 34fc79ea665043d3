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
            "Replace an output that mlic wrote from another input or with other settings, unless it has been changed since",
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
                ? NamesFolder(last) || !direction.IsInput(last) || (FileStatus.IdOf(last) is { } id && id == FileStatus.IdOf(given[0]))
                : NamesFolder(last) || last == Invocation.Standard || !(Path.Exists(last) || Path.HasExtension(last));
        bool isGuess = named is null && given.Length == 2 && !endsInOutput && !direction.IsNamedAsInput(last);
        if (isGuess && (call.Get(force) || call.Get(update)))
            throw new UsageException($"{last} is named like an output and holds an input; name the output with -o");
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
                : Run(call, coder, [job], skipped: []);
        if (isInFolder && Path.Exists(input))
            FileException.Guard(destination!, () => Directory.CreateDirectory(destination!));

        using MlicCodec codec = coder.Open();
        var outputs = new Outputs(call, coder, call.Get(force) ? IfExists.Replace : IfExists.Refuse, [job]);
        FileResult result = outputs.Make(codec, job, null, call.Progress(input))!;
        call.Warn(input, result.Warnings);
        call.Report(result.ToString, result.ToJson, OutputFile.NamesStandardOutput(job.Output));
        return Tool.Success;
    }

    private int RunBatch(Invocation call, ICoder coder, string[] inputs, string? destination)
    {
        if (inputs.Contains(Invocation.Standard) || (destination is not null && OutputFile.NamesStandardOutput(destination)))
            throw new UsageException("standard input and output hold one picture, not a folder or several files");
        coder.CheckOutput(coder.Direction.Extension);
        if (File.Exists(destination))
            throw new FileException(destination, "it is a file, and the outputs need a folder");
        var selection = new Selection(coder.Direction, destination, call.Get(recursive));
        if (call.Get(list) is { } path)
            selection.AddList([.. FileException.Guard(path, () => FileList.Read(call.ReadBytes(path))).Select(Paths.AsTheSystemOpens)]);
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

    private int Run(Invocation call, ICoder coder, IReadOnlyList<Job> jobs, IReadOnlyList<string> skipped)
    {
        using MlicCodec codec = coder.Open();
        IfExists ifExists =
            call.Get(force) ? IfExists.Replace
            : call.Get(update) ? IfExists.Update
            : IfExists.Compare;
        var outputs = new Outputs(call, coder, ifExists, jobs);
        return new Batch(call, jobs, call.Get(jsonLines)).Run(codec, Make, skipped);

        FileResult? Make(Job job, Action<long> admit, IProgress<double>? progress)
        {
            if (!Path.Exists(job.Input) && job.Input != Invocation.Standard)
                throw FileException.Blame(job.Input, new FileNotFoundException());
            FileException.Guard(job.Output, () => Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(job.Output))!));
            return outputs.Make(codec, job, admit, progress);
        }
    }
}
