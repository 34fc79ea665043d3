namespace Mlic.Native.Cli.Batches;

/// <summary>A list of paths, as find, a script or an editor on any system writes one.</summary>
internal static class FileList
{
    /// <summary>
    /// One path on each line, or paths that each end in a zero. Spaces and quotes around one count only if a file has them.
    /// </summary>
    public static string[] Read(byte[] file)
    {
        string text = new StreamReader(new MemoryStream(file)).ReadToEnd();
        string[] lines = text.Split(text.Contains('\0') ? ['\0'] : ['\r', '\n']);
        if (lines.Contains("\n"))
            throw new InvalidDataException("it mixes zero bytes and line ends; save it as UTF-8, with one path on each line");
        return
        [
            .. lines
                .Select(line =>
                    Path.Exists(line) ? line
                    : line.Trim() is ['"', .. var quoted, '"'] ? quoted
                    : line.Trim()
                )
                .Where(path => path.Length > 0),
        ];
    }
}
