namespace Mlic.Native.Cli.Files;

/// <summary>What an output takes over from its input: the time of its last change, and who may use it.</summary>
internal readonly record struct Stamp(DateTime Time, UnixFileMode? Mode)
{
    /// <summary>Reading, writing and running, for all three kinds of user.</summary>
    private const UnixFileMode Permissions = (UnixFileMode)0x1FF;

    /// <summary>Null for what is not a regular file. A link has the stamp of its target.</summary>
    public static Stamp? Of(string path)
    {
        if (path == Invocation.Standard || !File.Exists(path) || FileKind.IsSpecial(path))
            return null;
        var file = new FileInfo(path);
        FileSystemInfo target = file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true)!;
        return target.Exists ? new(target.LastWriteTimeUtc, OperatingSystem.IsWindows() ? null : target.UnixFileMode & Permissions) : null;
    }

    /// <summary>Whether an output's time is this one, as exactly as its file system keeps times. FAT's unit is two seconds.</summary>
    public bool HasTimeOf(Stamp output)
    {
        long[] units =
        [
            1,
            TimeSpan.TicksPerMicrosecond,
            10 * TimeSpan.TicksPerMillisecond,
            TimeSpan.TicksPerSecond,
            2 * TimeSpan.TicksPerSecond,
        ];
        long distance = Math.Abs(Time.Ticks - output.Time.Ticks);
        return Array.Exists(units, unit => output.Time.Ticks % unit == 0 && distance < unit);
    }
}
