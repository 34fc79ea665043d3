using System.Text.RegularExpressions;

namespace Mlic.Native.Cli.Files;

/// <summary>Lists of pixel hashes and file names, in the form that sha256sum uses.</summary>
internal static partial class HashList
{
    private const int Digits = 32;

    /// <summary>
    /// A name has slashes on every system. One that needs escapes has a backslash before its line, as in sha256sum's lists.
    /// </summary>
    public static string Line(string hash, string path)
    {
        string name = path.Replace(Path.DirectorySeparatorChar, '/'),
            escaped = Terminal.Escape(name.Replace(@"\", @"\\", StringComparison.Ordinal));
        return escaped == name ? $"{hash}  {name}" : $@"\{hash}  {escaped}";
    }

    /// <summary>Blank lines and # comments are skipped.</summary>
    public static List<(string Hash, string Name)> Read(Stream list)
    {
        using var reader = new StreamReader(list);
        var entries = new List<(string, string)>();
        for (int number = 1; reader.ReadLine()?.Trim() is { } whole; number++)
        {
            string line = whole is ['\\', .. var rest] ? Escapes().Replace(rest, escape => Regex.Unescape(escape.Value)) : whole;
            if (line.Length == 0 || line[0] == '#')
                continue;
            if (line.Length < Digits + 2 || !line[..Digits].All(char.IsAsciiHexDigit) || !char.IsWhiteSpace(line[Digits]))
                throw new InvalidDataException($"line {number} is not a pixel hash and a file name, as 'mlic verify FILE...' prints them");
            string name = line[Digits..].TrimStart();
            entries.Add((line[..Digits].ToLowerInvariant(), line[Digits..].StartsWith(" *", StringComparison.Ordinal) ? name[1..] : name));
        }
        return entries.Count > 0 ? entries : throw new InvalidDataException("it lists no files");
    }

    [GeneratedRegex(@"\\(\\|u[0-9a-f]{4})")]
    private static partial Regex Escapes();
}
