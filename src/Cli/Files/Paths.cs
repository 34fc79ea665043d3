namespace Mlic.Native.Cli.Files;

/// <summary>Reads paths as the system and its shells do.</summary>
internal static class Paths
{
    private const int MostLinks = 40;

    /// <summary>The path with every symbolic link followed. It need not exist.</summary>
    public static string Resolve(string path) =>
        Resolve(OperatingSystem.IsWindows() ? Path.GetFullPath(path) : Path.Combine(Environment.CurrentDirectory, path), MostLinks);

    /// <summary>
    /// .NET would take <c>link/..</c> for the link's own folder, where Unix goes up from its target. Any other path is left as it is.
    /// </summary>
    public static string AsTheSystemOpens(string path)
    {
        int at = (path + "/").LastIndexOf("/../", StringComparison.Ordinal);
        if (at < 0 || OperatingSystem.IsWindows())
            return path;
        string up = path[..(at + 3)],
            real = Resolve(up);
        return real == Resolve(Path.GetFullPath(up)) ? path : real + path[up.Length..];
    }

    /// <summary>Expands wildcards on Windows, whose shells leave that to the program.</summary>
    public static IEnumerable<string> Expand(string path)
    {
        string folder = Path.GetDirectoryName(path) ?? "",
            name = Path.GetFileName(path);
        if (!OperatingSystem.IsWindows() || !name.AsSpan().ContainsAny('*', '?') || !Directory.Exists(Path.Combine(".", folder)))
            return [path];
        return Directory
            .EnumerateFileSystemEntries(Path.Combine(".", folder), name, new EnumerationOptions())
            .Select(entry => Path.Join(folder, Path.GetFileName(entry)))
            .Order(StringComparer.Ordinal)
            .DefaultIfEmpty(path);
    }

    /// <summary>Whether a name has bytes that are not UTF-8, which .NET replaces, so that it cannot open the file.</summary>
    public static bool IsMisspelt(string path) => path.Contains('\uFFFD') && !Path.Exists(path);

    private static string Resolve(string rooted, int links)
    {
        rooted = Path.TrimEndingDirectorySeparator(rooted);
        if (Path.GetDirectoryName(rooted) is not { } parent)
            return rooted;
        string folder = Resolve(parent, links),
            name = Path.GetFileName(rooted),
            own = Path.GetFullPath(Path.Join(folder, name));
        return new FileInfo(own).LinkTarget is not { } target ? own
            : links > 0 ? Resolve(Path.Combine(folder, target), links - 1)
            : throw new IOException("its symbolic links lead in a circle");
    }
}
