using System.Collections.Concurrent;

namespace Mlic.Native.Cli.Files;

/// <summary>
/// A hidden file beside an output, which becomes the output once it is whole. It is locked for as long as it has its own name, so
/// one that can be opened is what a killed process left behind.
/// </summary>
internal sealed class TemporaryFile : IDisposable
{
    private const string Prefix = ".mlic-",
        Suffix = ".tmp";

    private static readonly ConcurrentDictionary<string, bool> Unfinished = new();

    private readonly string path;
    private readonly UnixFileMode? mode;

    /// <param name="mode">It never has wider permissions than these.</param>
    public TemporaryFile(string folder, UnixFileMode? mode)
    {
        (path, this.mode) = (Path.Join(folder, Prefix + Path.GetRandomFileName() + Suffix), mode);
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.ReadWrite,
            Share = FileShare.Delete,
            BufferSize = 0,
        };
        if (!OperatingSystem.IsWindows())
            (options.Share, options.UnixCreateMode) = (FileShare.None, mode);
        Unfinished[path] = true;
        Stream = new FileStream(path, options);
    }

    public FileStream Stream { get; }

    /// <summary>Another process may take it for a leftover just before it is locked, or on a file system with no shared locks.</summary>
    public bool IsGone => !File.Exists(path);

    /// <summary>For a process that is about to be killed.</summary>
    public static void DeleteUnfinished()
    {
        foreach (string temporary in Unfinished.Keys)
            File.Delete(temporary);
    }

    public static void DeleteLeftovers(string folder)
    {
        foreach (string file in Directory.Exists(folder) ? Directory.GetFiles(folder, $"{Prefix}????????.???{Suffix}") : [])
        {
            Quietly(() =>
            {
                using var unused = new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.None, 0, FileOptions.DeleteOnClose);
            });
        }
    }

    /// <summary>Gives it its time, its permissions and its name.</summary>
    public void MoveTo(string target, DateTime? time, bool overwrite)
    {
        // Not every file system has permissions, or lets a time be set.
        Quietly(() =>
        {
            if (time is { } changed)
                File.SetLastWriteTimeUtc(Stream.SafeFileHandle, changed);
            if (mode is { } permissions && !OperatingSystem.IsWindows())
                File.SetUnixFileMode(Stream.SafeFileHandle, permissions);
        });
        File.Move(path, target, overwrite);
    }

    public void Dispose()
    {
        Stream.Dispose();
        File.Delete(path);
        Unfinished.TryRemove(path, out _);
    }

    private static void Quietly(Action work)
    {
        try
        {
            work();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException) { }
    }
}
