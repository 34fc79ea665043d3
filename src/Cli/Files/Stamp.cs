namespace Mlic.Native.Cli.Files;

/// <summary>What an output takes over from its input: the time of its last change, and who may use it.</summary>
internal readonly record struct Stamp(DateTime Time, UnixFileMode? Mode)
{
    /// <summary>Reading, writing and running, for all three kinds of user.</summary>
    private const UnixFileMode Permissions = (UnixFileMode)0x1FF;

    /// <summary>Null for what is not a regular file. A link has the stamp of its target.</summary>
    public static Stamp? Of(string path)
    {
        if (path == Invocation.Standard || !File.Exists(path) || FileStatus.IsSpecial(path))
            return null;
        var file = new FileInfo(Paths.Resolve(path));
        return file.Exists ? new(file.LastWriteTimeUtc, OperatingSystem.IsWindows() ? null : file.UnixFileMode & Permissions) : null;
    }
}
