using System.IO.Hashing;
using System.Text;

namespace Mlic.Native.Cli.Files;

/// <summary>
/// What this user's runs know of one output: which bytes the tool wrote there, and from what. It lies outside the output's folder and
/// holds only hashes. Losing it costs time, never a file.
/// </summary>
internal sealed class Ledger
{
    private readonly string path;
    private readonly string[] facts = [];

    /// <param name="output">A path with no links.</param>
    public Ledger(string output)
    {
        string name = NameOf(Encoding.UTF8.GetBytes(output));
        path = Path.Join(Folder, name[..2], name[2..]);
        try
        {
            facts = File.Exists(path) ? File.ReadAllLines(path) : [];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException) { }
    }

    public bool IsEmpty => facts.Length == 0;

    private static string Folder =>
        Environment.GetEnvironmentVariable("MLIC_STATE") is { Length: > 0 } named
            ? named
            : Path.Join(
                Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData, Environment.SpecialFolderOption.DoNotVerify),
                "mlic",
                "outputs"
            );

    /// <summary>Names some bytes, from their start.</summary>
    public static string ContentOf(Stream bytes)
    {
        var hash = new XxHash128();
        bytes.Position = 0;
        hash.Append(bytes);
        return Convert.ToHexStringLower(hash.GetCurrentHash());
    }

    /// <summary>Names an input together with the settings that it is coded with.</summary>
    public static string RecipeOf(byte[] input, string settings) => NameOf(Encoding.UTF8.GetBytes($"{NameOf(input)} {settings}"));

    public bool Gives(string recipe, string content) => facts.Contains($"{content} from {recipe}");

    public bool Wrote(string content) => facts.Contains($"{content} written");

    /// <summary>Called before the output is replaced, so it keeps what is known of the bytes that are still there.</summary>
    /// <param name="present">Those bytes. If they are the same, the tool does not write them, and so does not come to own them.</param>
    public void Record(string recipe, string content, string? present)
    {
        IEnumerable<string> kept = facts.Where(fact => fact.Split(' ')[0] == present);
        string[] added = content == present ? [$"{content} from {recipe}"] : [$"{content} from {recipe}", $"{content} written"];
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(path)!);
            File.WriteAllLines(path, kept.Union(added));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException) { }
    }

    private static string NameOf(byte[] bytes) => Convert.ToHexStringLower(XxHash128.Hash(bytes));
}
