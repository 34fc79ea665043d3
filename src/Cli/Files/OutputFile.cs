using Mlic.Native.Pictures;
using static System.IO.Path;

namespace Mlic.Native.Cli.Files;

/// <summary>What to do about an output that exists.</summary>
internal enum IfExists
{
    Refuse,
    Replace,

    /// <summary>Keep it if it is the very file that would be written, complete it if it is that file's start, and else refuse.</summary>
    Compare,
}

/// <summary>An output that appears whole or not at all. A pipe or a device is written to as it is.</summary>
internal sealed class OutputFile
{
    private readonly IfExists ifExists;
    private readonly Invocation call;
    private readonly bool isInPlace;

    /// <summary>Refuses, before any work is done, an output that could not be written or that would harm a file.</summary>
    /// <param name="sparesPictures">Whether to refuse a file that holds a picture, whatever <paramref name="ifExists"/> says.</param>
    public OutputFile(string path, IfExists ifExists, string?[] inputs, Invocation call, bool sparesPictures = false)
    {
        (Path, this.ifExists, this.call) = (path, ifExists, call);
        if (IsStandard)
            return;
        isInPlace =
            FileKind.IsSpecial(path)
            || (GetDirectoryName(GetFullPath(path)) is "/dev" or "/dev/fd" or "/proc/self/fd" && File.Exists(path));
        if (Directory.Exists(path) || EndsInDirectorySeparator(path))
            throw new FileException(path, "it is a folder; name a file");
        if (!isInPlace && !Directory.Exists(GetDirectoryName(Resolve(path))))
            throw new FileException(path, "its folder does not exist");
        if (!File.Exists(path) || FileKind.IsSpecial(path))
            return;
        if (inputs.Any(input => File.Exists(input) && Resolve(input) == Resolve(path)))
            throw new FileException(path, "it is also an input; name another output");
        if (sparesPictures && (PictureFolder.HoldsAnyPicture(path) || PictureFolder.HoldsAnyPicture(Resolve(path))))
            throw new FileException(path, "it holds a picture, which a stream never replaces; name another output");
        if (ifExists == IfExists.Refuse && !isInPlace)
            throw new FileException(path, "it exists; pass --force to replace it");
    }

    public string Path { get; }

    public bool IsStandard => NamesStandardOutput(Path);

    /// <summary>The input's, to pass on. A file that is replaced keeps its own permissions.</summary>
    public Stamp? Stamp { get; set; }

    /// <summary>Whether the last write found its bytes there already.</summary>
    public bool WasFinished { get; private set; }

    public static bool NamesStandardOutput(string path) => path is Invocation.Standard or "/dev/stdout" or "/dev/fd/1" or "/proc/self/fd/1";

    /// <summary>The path with every symbolic link followed.</summary>
    public static string Resolve(string path)
    {
        var file = new FileInfo(TrimEndingDirectorySeparator(path));
        if (file.LinkTarget is not null && file.ResolveLinkTarget(returnFinalTarget: true) is { } target)
            file = new FileInfo(TrimEndingDirectorySeparator(target.FullName));
        return file.DirectoryName is { } folder ? Join(Resolve(folder), file.Name) : file.FullName;
    }

    /// <summary>Returns the bytes written to a regular file.</summary>
    /// <param name="write">It may be called again, with another stream.</param>
    public long Write(Action<Stream> write, bool evenIfInterrupted = false) =>
        FileException.Guard(
            IsStandard ? "standard output" : Path,
            () =>
            {
                if (!evenIfInterrupted)
                    call.Cancellation.ThrowIfCancellationRequested();
                if (!IsStandard && !isInPlace)
                    return Replace(Resolve(Path), write, attempts: 3);
                using Stream stream = IsStandard
                    ? call.Terminal.OpenOutput()
                    : new FileStream(Path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
                write(stream);
                return 0;
            }
        );

    /// <summary>Whether a file's bytes are the first of a stream's.</summary>
    private static bool IsStartOf(string file, Stream whole)
    {
        using var start = new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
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

    private long Replace(string target, Action<Stream> write, int attempts)
    {
        TemporaryFile? temporary = null;
        try
        {
            temporary = new TemporaryFile(GetDirectoryName(target)!, Files.Stamp.Of(target)?.Mode ?? Stamp?.Mode);
            write(temporary.Stream);
            long length = temporary.Stream.Length;
            bool compares = ifExists == IfExists.Compare && File.Exists(target);
            if (compares && !IsStartOf(target, temporary.Stream))
                throw new FileException(
                    Path,
                    "it exists, and differs from what its input now gives; pass --update or --force to replace it"
                );
            WasFinished = compares && new FileInfo(target).Length == length;
            if (!WasFinished)
                temporary.MoveTo(target, Stamp?.Time, overwrite: compares || ifExists == IfExists.Replace);
            return length;
        }
        catch (IOException) when (attempts > 1 && (temporary?.IsGone != false || (ifExists == IfExists.Compare && File.Exists(target))))
        {
            // Another process got in between: it took the temporary file for a leftover, or is finishing the same output.
            Thread.Sleep(20);
            return Replace(target, write, attempts - 1);
        }
        catch (ArgumentOutOfRangeException error) when (error.ParamName == "value")
        {
            // This is how .NET reports EFBIG.
            throw new IOException("the file system allows no file this large", error);
        }
        finally
        {
            temporary?.Dispose();
        }
    }
}
