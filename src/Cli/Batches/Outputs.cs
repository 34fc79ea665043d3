using System.Diagnostics;
using Mlic.Native.Cli.Commands;
using Mlic.Native.Cli.Files;

namespace Mlic.Native.Cli.Batches;

/// <summary>What to do about an output that exists.</summary>
internal enum IfExists
{
    Refuse,

    /// <summary>Keep it if it is what would be written, complete it if it is the start of that, and else refuse.</summary>
    Compare,

    /// <summary>As <see cref="Compare"/>, but replace what the tool wrote and nobody has changed since.</summary>
    Update,
    Replace,
}

/// <summary>Makes the outputs of one run, be it of one file or many. It alone decides what is finished and what may be replaced.</summary>
internal sealed class Outputs
{
    private readonly Invocation call;
    private readonly ICoder coder;
    private readonly IfExists ifExists;

    /// <summary>The run's inputs and the outputs that it has made, each with its description. None may be replaced.</summary>
    private readonly Dictionary<FileId, string> taken = [];

    public Outputs(Invocation call, ICoder coder, IfExists ifExists, IEnumerable<Job> jobs)
    {
        (this.call, this.coder, this.ifExists) = (call, coder, ifExists);
        foreach (Job job in jobs.Where(job => job.Input != Invocation.Standard))
            Take(job.Input, $"the input {job.Input}");
    }

    /// <summary>Returns null if the output was finished before.</summary>
    /// <param name="admit">Told the picture's pixels before they are allocated.</param>
    public FileResult? Make(MlicCodec codec, Job job, Action<long>? admit, IProgress<double>? progress)
    {
        long start = Stopwatch.GetTimestamp();
        OutputFile file = FileException.Guard(job.Output, () => Open(job));
        file.Stamp = FileException.Guard(job.Input, () => Stamp.Of(job.Input));
        var source = new Source(coder.Read(job.Input));
        string recipe = source.Recipe(coder.Settings(codec, job));
        if (
            ifExists is IfExists.Compare or IfExists.Update
            && file.IsRegular
            && FileException.Guard(job.Output, () => IsFinished(job, recipe))
        )
            return null;

        bool wasFinished = false;
        file.Commit = (temporary, target) => wasFinished = !Commit(job, recipe, temporary, target, file.Stamp);
        FileResult result = coder.Code(codec, job, source, file, admit, progress);
        return wasFinished ? null : result with { InputBytes = source.Length, Seconds = Stopwatch.GetElapsedTime(start).TotalSeconds };
    }

    private static FileStream Read(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);

    private static string? ContentOf(string path)
    {
        using Stream? file = File.Exists(path) ? Read(path) : null;
        return file is null ? null : Ledger.ContentOf(file);
    }

    /// <summary>Whether a file's bytes are the first of a stream's.</summary>
    private static bool IsStartOf(string file, Stream whole)
    {
        using Stream start = Read(file);
        (byte[] ours, byte[] theirs, whole.Position) = (new byte[1 << 16], new byte[1 << 16], 0);
        for (int count; (count = start.Read(theirs)) > 0;)
        {
            if (
                whole.ReadAtLeast(ours.AsSpan(0, count), count, throwOnEndOfStream: false) < count
                || !ours.AsSpan(0, count).SequenceEqual(theirs.AsSpan(0, count))
            )
                return false;
        }
        return true;
    }

    private OutputFile Open(Job job) => call.Output(job.Output, force: ifExists != IfExists.Refuse, [job.Input], coder.SparesPictures);

    private bool IsFinished(Job job, string recipe)
    {
        string target = Paths.Resolve(job.Output);
        if (ContentOf(target) is not { } present || !new Ledger(target).Gives(recipe, present))
            return false;
        lock (taken)
        {
            RefuseIfTaken(job, target);
            Take(target, $"the output of {job.Input}");
        }
        return true;
    }

    /// <summary>Returns whether the temporary file became the output, which it need not if the output has its bytes already.</summary>
    private bool Commit(Job job, string recipe, TemporaryFile temporary, string target, Stamp? stamp)
    {
        string content = Ledger.ContentOf(temporary.Stream);
        lock (taken)
        {
            RefuseIfTaken(job, target);
            var ledger = new Ledger(target);
            string? present = ifExists is IfExists.Compare or IfExists.Update ? ContentOf(target) : null;
            if (present is not null && !IsStartOf(target, temporary.Stream))
                RefuseUnlessUpdating(job, isOurs: ledger.IsEmpty ? coder.IsSurelyOurs(target) : ledger.Wrote(present));
            ledger.Record(recipe, content, present);
            if (content != present)
                temporary.MoveTo(target, stamp?.Time, overwrite: present is not null || ifExists == IfExists.Replace);
            Take(target, $"the output of {job.Input}");
            return content != present;
        }
    }

    private void RefuseUnlessUpdating(Job job, bool isOurs)
    {
        if (!isOurs)
            throw new FileException(
                job.Output,
                "it exists, and is not as mlic wrote it; name another output, or pass --force to replace it"
            );
        if (ifExists != IfExists.Update)
            throw new FileException(job.Output, "it was made from another picture or with other settings; pass --update to replace it");
    }

    private void RefuseIfTaken(Job job, string target)
    {
        if (FileStatus.IdOf(target) is { } id && taken.TryGetValue(id, out string? owner))
            throw new FileException(job.Output, $"it is also {owner}; name another output");
    }

    private void Take(string path, string description)
    {
        if (FileStatus.IdOf(path) is { } id)
            taken[id] = description;
    }
}

/// <summary>An input's bytes, which are handed over once so that they can be freed while its picture is coded.</summary>
internal sealed class Source(byte[] bytes)
{
    private byte[] held = bytes;

    public long Length { get; } = bytes.Length;

    public string Recipe(string settings) => Ledger.RecipeOf(held, settings);

    public byte[] Take() => Interlocked.Exchange(ref held, []);
}
