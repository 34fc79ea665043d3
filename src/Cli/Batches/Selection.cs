using Mlic.Native.Cli.Files;
using Mlic.Native.Pictures;

namespace Mlic.Native.Cli.Batches;

/// <summary>Turns files, folders and lists into the jobs of a batch, each with an output of its own.</summary>
/// <param name="destination">The folder for the outputs. With none, each goes beside its input.</param>
internal sealed class Selection(Direction direction, string? destination, bool isRecursive)
{
    private readonly List<Job> jobs = [];
    private readonly HashSet<(FileId?, FileId?, string)> inputs = [];

    /// <summary>The files in folders that are not inputs.</summary>
    public List<string> Skipped { get; } = [];

    /// <summary>The folders with inputs that were left out, for want of recursion.</summary>
    public List<string> LeftOut { get; } = [];

    /// <summary>In the order given. Of two with one output, the later has a fault.</summary>
    public IReadOnlyList<Job> Jobs
    {
        get
        {
            var owners = new Dictionary<string, Job>();
            return jobs.ConvertAll(job =>
                job.Fault is not null || owners.TryAdd(Path.GetFullPath(job.Output), job)
                    ? job
                    : job with
                    {
                        Fault = $"{owners[Path.GetFullPath(job.Output)].Input} has the same output, {job.Output}",
                    }
            );
        }
    }

    /// <summary>
    /// Files go straight into the destination. So does what a lone folder holds, while several folders each keep their name.
    /// </summary>
    public void AddArguments(IReadOnlyList<string> paths)
    {
        foreach (var files in paths.Where(path => !Directory.Exists(path) && IsNew(path)).GroupBy(file => destination ?? FolderOf(file)))
            Add([.. files], files.Key, OutputNames.For([.. files], direction.Extension));
        foreach (string folder in paths.Where(Directory.Exists))
            AddFolder(
                folder,
                destination is null ? folder
                    : paths.Count == 1 ? destination
                    : Path.Join(destination, new DirectoryInfo(folder).Name)
            );
    }

    /// <summary>Each path of a list is repeated under the destination, so that any shards of it make one tree.</summary>
    public void AddList(IReadOnlyList<string> paths)
    {
        foreach (var files in paths.Where(path => !Directory.Exists(path) && IsNew(path)).GroupBy(FolderOf))
        {
            string[] names = [.. files.Select(file => Path.GetFileName(file))];
            Add([.. files], Mirror(files.Key), OutputNames.AsInWholeFolder(files.Key is "" ? "." : files.Key, names, direction));
        }
        foreach (string folder in paths.Where(Directory.Exists))
        {
            if (isRecursive)
                AddFolder(folder, Mirror(folder));
            else
                Skipped.Add(folder);
        }
    }

    private static string FolderOf(string file) => Path.GetDirectoryName(file) ?? "";

    /// <summary>A path outside the current folder is repeated from its root.</summary>
    private string Mirror(string folder)
    {
        if (destination is null)
            return folder;
        string full = Path.GetFullPath(folder is "" ? "." : folder),
            relative = Path.GetRelativePath(".", full);
        bool isOutside = Path.IsPathRooted(relative) || relative.Split(Path.DirectorySeparatorChar)[0] == "..";
        return Path.Join(
            destination,
            isOutside ? full[Path.GetPathRoot(full)!.Length..]
                : relative is "." ? ""
                : relative
        );
    }

    /// <summary>
    /// Two spellings of one entry in a folder are one input. A link or a second name is another, with an output of its own.
    /// </summary>
    private bool IsNew(string file)
    {
        string full = Path.GetFullPath(file);
        return inputs.Add(
            FileStatus.IdOf(full) is { } id
                ? (FileStatus.IdOf(Path.GetDirectoryName(full)!), id, Path.GetFileName(full).ToUpperInvariant())
                : (null, null, full)
        );
    }

    private void Add(string[] files, string folder, string[] names) =>
        jobs.AddRange(files.Zip(names, (file, name) => new Job(file, Path.Join(folder, name))));

    private void AddFolder(string folder, string outputs)
    {
        string[] entries;
        try
        {
            entries =
            [
                .. Directory.GetFileSystemEntries(folder).Where(entry => !PictureFolder.IsHidden(entry)).Order(StringComparer.Ordinal),
            ];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            jobs.Add(new(folder, outputs) { Fault = FileException.Describe(error) });
            return;
        }
        jobs.AddRange(entries.Where(Paths.IsMisspelt).Select(entry => new Job(entry, outputs) { Fault = FileException.Misspelt }));
        ILookup<bool, string> areFolders = entries.Where(entry => !Paths.IsMisspelt(entry)).ToLookup(Directory.Exists);
        string[] files = [.. areFolders[false].Where(file => direction.Takes(file) && !FileStatus.IsSpecial(file))];
        Skipped.AddRange(areFolders[false].Except(files));
        jobs.AddRange(
            files
                .Zip(OutputNames.For(files, direction.Extension), (file, name) => new Job(file, Path.Join(outputs, name)))
                .Where(job => IsNew(job.Input))
        );

        // A link to a folder may lead anywhere, and in a circle.
        foreach (string inner in areFolders[true])
        {
            if (isRecursive && new DirectoryInfo(inner).LinkTarget is null)
                AddFolder(inner, Path.Join(outputs, Path.GetFileName(inner)));
            else if (
                Directory
                    .EnumerateFiles(inner, "*", new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = 4 })
                    .Any(direction.Takes)
            )
                LeftOut.Add(inner);
        }
    }
}
