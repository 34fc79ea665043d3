namespace Mlic.Native.Cli.Files;

/// <summary>Lists of pixel hashes and file names, in the form that sha256sum uses.</summary>
internal static class HashList
{
    private const int Digits = 32;

    /// <summary>Blank lines and # comments are skipped.</summary>
    public static List<(string Hash, string Name)> Read(Stream list)
    {
        using var reader = new StreamReader(list);
        var entries = new List<(string, string)>();
        for (int number = 1; reader.ReadLine()?.Trim() is { } line; number++)
        {
            if (line.Length == 0 || line[0] == '#')
                continue;
            if (line.Length < Digits + 2 || !line[..Digits].All(char.IsAsciiHexDigit) || !char.IsWhiteSpace(line[Digits]))
                throw new InvalidDataException($"line {number} is not a pixel hash and a file name, as 'mlic verify FILE...' prints them");
            string name = line[Digits..].TrimStart();
            entries.Add((line[..Digits].ToLowerInvariant(), line[Digits..].StartsWith(" *", StringComparison.Ordinal) ? name[1..] : name));
        }
        return entries.Count > 0 ? entries : throw new InvalidDataException("it lists no files");
    }
}
