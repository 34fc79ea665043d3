namespace Mlic.Native.Cli.Batches;

/// <summary>Names the outputs that share a folder.</summary>
internal static class OutputNames
{
    /// <summary>
    /// Names that would clash, even on a file system that ignores case, keep their own extension, and get a number if that is not enough.
    /// </summary>
    public static string[] For(IReadOnlyList<string> inputs, string extension)
    {
        var stems = inputs.CountBy(Stem, StringComparer.OrdinalIgnoreCase).ToDictionary(StringComparer.OrdinalIgnoreCase);
        var taken = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        return
        [
            .. inputs.Select(input =>
            {
                string name = stems[Stem(input)] == 1 ? Stem(input) : Path.GetFileName(input), unique = name;
                for (int number = 2; !taken.Add(unique); number++)
                    unique = $"{name}-{number}";
                return unique + extension;
            }),
        ];
    }

    /// <summary>
    /// The names that some files of a folder get when all of it is coded, so that two shards of a list never choose the same.
    /// </summary>
    /// <param name="names">Without their folder.</param>
    public static string[] AsInWholeFolder(string folder, IReadOnlyList<string> names, Direction direction)
    {
        // Only a name with the same start can clash, so the other files need not be opened.
        static string Start(string name) => name.Split('.')[0];
        var starts = names.Select(Start).ToHashSet(StringComparer.OrdinalIgnoreCase);
        IEnumerable<string> neighbours = Directory.Exists(folder) ? Directory.EnumerateFiles(folder, "*", new EnumerationOptions()) : [];
        string[] all =
        [
            .. neighbours
                .Where(file => starts.Contains(Start(Path.GetFileName(file))) && direction.Takes(file))
                .Select(file => Path.GetFileName(file))
                .Union(names)
                .Order(StringComparer.Ordinal),
        ];
        var outputs = all.Zip(For(all, direction.Extension)).ToDictionary();
        return [.. names.Select(name => outputs[name])];
    }

    private static string Stem(string file) => Path.GetFileNameWithoutExtension(file);
}
