namespace Mlic.Native.Cli.Batches;

/// <summary>A list of paths, as find, a script or an editor on any system writes one.</summary>
internal static class FileList
{
    /// <summary>
    /// One path on each line, or paths that each end in a zero. Spaces and quotes around one count only if a file has them.
    /// </summary>
    public static string[] Read(byte[] file)
    {
        string text = new StreamReader(new MemoryStream(file), detectEncodingFromByteOrderMarks: true).ReadToEnd();

        // UTF-16 with no byte-order mark would pass for paths of one letter each.
        if (
            text.Contains('\0')
            && (text.Contains("\n\0", StringComparison.Ordinal) || text.Split('\0').Count(path => path.Length <= 1) > text.Length / 3)
        )
            throw new InvalidDataException("it is not a list of paths; save it as UTF-8, with one on each line");
        return
        [
            .. text.Split(text.Contains('\0') ? ['\0'] : ['\r', '\n'])
                .Select(line =>
                    Path.Exists(line) ? line
                    : line.Trim() is ['"', .. var quoted, '"'] ? quoted
                    : line.Trim()
                )
                .Where(path => path.Length > 0),
        ];
    }
}
