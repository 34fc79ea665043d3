using Mlic.Native.Pictures;
using static System.IO.Path;

namespace Mlic.Native.Cli.Files;

/// <summary>An output that appears whole or not at all. A pipe or a device is written to as it is.</summary>
internal sealed class OutputFile
{
    private readonly Invocation call;
    private readonly bool isInPlace;

    /// <summary>Refuses, before any work is done, an output that could not be written or that would harm a file.</summary>
    /// <param name="sparesPictures">Whether to refuse a file that holds a picture, even with <paramref name="force"/>.</param>
    public OutputFile(string path, bool force, string?[] inputs, Invocation call, bool sparesPictures = false)
    {
        (Path, this.call) = (path, call);
        Commit = (temporary, target) => temporary.MoveTo(target, Stamp?.Time, overwrite: force);
        if (IsStandard)
            return;
        isInPlace =
            FileStatus.IsSpecial(path)
            || (GetDirectoryName(GetFullPath(path)) is "/dev" or "/dev/fd" or "/proc/self/fd" && File.Exists(path));
        if (Directory.Exists(path) || EndsInDirectorySeparator(path))
            throw new FileException(path, "it is a folder; name a file");
        if (!isInPlace && !Directory.Exists(GetDirectoryName(Paths.Resolve(path))))
            throw new FileException(path, "its folder does not exist");
        if (!File.Exists(path) || FileStatus.IsSpecial(path))
            return;
        if (
            inputs.Any(input =>
                input is not (null or Invocation.Standard) && FileStatus.IdOf(input) is { } id && id == FileStatus.IdOf(path)
            )
        )
            throw new FileException(path, "it is also an input; name another output");
        if (sparesPictures && (PictureFolder.HoldsAnyPicture(path) || PictureFolder.HoldsAnyPicture(Paths.Resolve(path))))
            throw new FileException(path, "it holds a picture, which a .mlic file never replaces; name another output");
        if (!force && !isInPlace)
            throw new FileException(path, "it exists; pass --force to replace it");
    }

    public string Path { get; }

    public bool IsStandard => NamesStandardOutput(Path);

    /// <summary>The input's, to pass on. A file that is replaced keeps its own permissions.</summary>
    public Stamp? Stamp { get; set; }

    /// <summary>Whether it is written under a temporary name, as all but standard output, pipes and devices are.</summary>
    public bool IsRegular => !IsStandard && !isInPlace;

    /// <summary>Gives a whole temporary file the output's name, which has no links.</summary>
    public Action<TemporaryFile, string> Commit { get; set; }

    public static bool NamesStandardOutput(string path) => path is Invocation.Standard or "/dev/stdout" or "/dev/fd/1" or "/proc/self/fd/1";

    /// <summary>Returns the bytes written to a regular file.</summary>
    /// <param name="write">It may be called again, with another stream.</param>
    public long Write(Action<Stream> write, bool evenIfInterrupted = false) =>
        FileException.Guard(IsStandard ? "standard output" : Path, () =>
        {
            if (!evenIfInterrupted)
                call.Cancellation.ThrowIfCancellationRequested();
            if (IsRegular)
                return Replace(Paths.Resolve(Path), write, attempts: 6);
            using Stream stream = IsStandard
                ? call.Terminal.OpenOutput()
                : new FileStream(Path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            write(stream);
            return 0;
        });

    private long Replace(string target, Action<Stream> write, int attempts)
    {
        TemporaryFile? temporary = null;
        bool isWhole = false;
        try
        {
            temporary = new TemporaryFile(GetDirectoryName(target)!, Files.Stamp.Of(target)?.Mode ?? Stamp?.Mode);
            write(temporary.Stream);
            temporary.Stream.Flush(flushToDisk: true);
            isWhole = true;
            Commit(temporary, target);
            return temporary.Stream.Length;
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException && attempts > 1 && (isWhole || temporary?.IsGone != false))
        {
            // Another process got in between. It took the temporary file for a leftover, is finishing the same output, or has it open.
            Thread.Sleep(640 >> attempts);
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
