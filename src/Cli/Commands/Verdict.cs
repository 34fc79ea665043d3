using System.IO.Hashing;
using System.Text;
using System.Text.Json.Nodes;

namespace Mlic.Native.Cli.Commands;

/// <summary>How <c>verify</c> ends.</summary>
/// <param name="Hashes">Of what was checked. Their order does not count, nor do the back ends and the names that they came from.</param>
internal sealed record Verdict(bool Passed, string Finding, IEnumerable<string> Hashes)
{
    public string Digest =>
        Convert.ToHexStringLower(XxHash128.Hash(Encoding.ASCII.GetBytes(string.Join('\n', Hashes.Order(StringComparer.Ordinal)))));

    public int ExitCode => Passed ? Tool.Success : Tool.Failure;

    public string[] Lines =>
        [
            "",
            $"verdict  {(Passed ? "PASSED" : "FAILED")}: {Finding}",
            $"build    {Machine.Build}",
            $"machine  {Machine.Description}",
            $"digest   {Digest}",
        ];

    public JsonObject ToJson(string key, IEnumerable<JsonObject> details) =>
        new()
        {
            ["passed"] = Passed,
            ["verdict"] = Finding,
            ["build"] = Machine.Build,
            ["machine"] = Machine.Description,
            ["digest"] = Digest,
            [key] = new JsonArray([.. details]),
        };
}
