using System.IO.Hashing;
using System.Text;

namespace Mlic.Native.Imaging;

/// <summary>Names a decoded picture, and reads lists of such names in the form that sha256sum uses.</summary>
internal static class PixelHash
{
    public const int Digits = 32;

    /// <summary>XXH128 of a line such as "768 512 Rgb8", then of the pixels.</summary>
    public static string Of(MlicPicture picture)
    {
        var hash = new XxHash128();
        hash.Append(
            Encoding.ASCII.GetBytes(
                FormattableString.Invariant($"{picture.Layout.Width} {picture.Layout.Height} {picture.Layout.Format}\n")
            )
        );
        hash.Append(picture.Pixels);
        return Convert.ToHexStringLower(hash.GetCurrentHash());
    }

    /// <summary>
    /// A byte-order mark chooses the encoding, as in a list that PowerShell wrote. Blank lines and # comments are skipped.
    /// </summary>
    public static List<(string Hash, string Name)> ReadList(Stream list)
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
