using System.Collections.Concurrent;

namespace Mlic.Native.Cli;

/// <summary>An output that appears whole or not at all: it is written under a temporary name, flushed, then renamed.</summary>
internal sealed class OutputFile
{
    private static readonly ConcurrentDictionary<string, bool> Unfinished = new();

    private readonly bool force;
    private readonly Invocation call;

    /// <summary>Refuses, before any work is done, an output that could not be written or that would harm a file.</summary>
    public OutputFile(string path, bool force, string?[] inputs, Invocation call)
    {
        (Path, this.force, this.call) = (path, force, call);
        if (IsStandard || IsDevice)
            return;
        if (Directory.Exists(path))
            throw new FileException(path, "it is a folder; name a file");
        if (!Directory.Exists(System.IO.Path.GetDirectoryName(Resolve(path))))
            throw new FileException(path, "its folder does not exist");
        if (File.Exists(path) && inputs.Any(input => File.Exists(input) && Resolve(input) == Resolve(path)))
            throw new FileException(path, "it is also an input; name another output");
        if (File.Exists(path) && !force)
            throw new FileException(path, "it exists; pass --force to replace it");
    }

    public string Path { get; }

    public bool IsStandard => Path == Invocation.Standard;

    /// <summary>Renaming onto /dev/null or /dev/stdout would replace the device, so those are written in place.</summary>
    private bool IsDevice => System.IO.Path.GetDirectoryName(System.IO.Path.GetFullPath(Path)) is "/dev" or "/dev/fd";

    /// <summary>For a process that is about to be killed.</summary>
    public static void DeleteUnfinished()
    {
        foreach (string temporary in Unfinished.Keys)
            File.Delete(temporary);
    }

    /// <summary>Returns the bytes written to a regular file.</summary>
    public long Write(Action<Stream> write, bool evenIfInterrupted = false) =>
        FileException.Guard(IsStandard ? "standard output" : Path, () =>
        {
            if (!evenIfInterrupted)
                call.Cancellation.ThrowIfCancellationRequested();
            if (!IsStandard && !IsDevice)
                return Replace(Resolve(Path), write);
            using Stream stream = IsStandard ? call.Terminal.OpenOutput() : File.OpenWrite(Path);
            write(stream);
            return 0;
        });

    /// <summary>The path with every symbolic link followed.</summary>
    private static string Resolve(string path)
    {
        var file = new FileInfo(path);
        if (file.LinkTarget is not null && file.ResolveLinkTarget(returnFinalTarget: true) is { } target)
            file = new FileInfo(target.FullName);
        return file.DirectoryName is { } folder ? System.IO.Path.Join(Resolve(folder), file.Name) : file.FullName;
    }

    private long Replace(string target, Action<Stream> write)
    {
        string temporary = System.IO.Path.Join(System.IO.Path.GetDirectoryName(target), $".mlic-{System.IO.Path.GetRandomFileName()}.tmp");
        Unfinished[temporary] = true;
        try
        {
            long length;
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.ReadWrite))
            {
                write(stream);
                stream.Flush(flushToDisk: true);
                length = stream.Length;
            }
            File.Move(temporary, target, overwrite: force);
            return length;
        }
        catch (ArgumentOutOfRangeException error) when (error.ParamName == "value")
        {
            // This is how .NET reports EFBIG.
            throw new IOException("the file system allows no file this large", error);
        }
        finally
        {
            File.Delete(temporary);
            Unfinished.TryRemove(temporary, out _);
        }
    }
}
