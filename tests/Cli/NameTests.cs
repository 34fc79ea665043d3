using System.Runtime.Versioning;
using System.Text.Json.Nodes;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

/// <summary>A path means what it means to the system.</summary>
[UnsupportedOSPlatform("windows")]
public sealed class NameTests : IDisposable
{
    private static readonly byte[] Picture = ToolTests.Png(Fixtures.Photo(20, 12));

    private readonly TemporaryFolder folder = new();

    public NameTests() => Skip.If(OperatingSystem.IsWindows(), "needs Unix's links and names");

    public void Dispose() => Process("rm", ["-r", folder.Root]).Succeeded();

    [SkippableFact]
    public void A_name_that_is_not_UTF8_is_a_failure_that_says_so_and_every_skipped_file_is_named()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "only Linux allows such names");
        folder.Write("in/a.png", Picture);
        folder.Write("in/notes.txt", [1]);
        Outcome Shell(string script) =>
            Process("bash", ["-c", $"cd '{folder.Root}'; mlic() {{ dotnet '{ToolAssembly}' \"$@\"; }}; {script}"]);
        Outcome outcome = Shell(@"mkdir in/$'K\xf6ln'; cp in/a.png in/$'K\xf6ln'; mlic encode -r in coded --json-lines");
        outcome.Failed(1, "ln: its name is not UTF-8");
        Assert.Equal(
            ["done", "failed", "skipped"],
            outcome.Output.Trim().Split('\n').Select(line => (string)JsonNode.Parse(line)["status"]).Order()
        );
        Shell(@"cp in/a.png $'caf\xe9.png'; mlic encode $'caf\xe9.png'").Failed(1, "not UTF-8");
    }

    [SkippableFact]
    public void Going_up_from_a_link_leads_where_the_system_goes()
    {
        folder.Write("real/a.png", Picture);
        folder.Write("a.png", ToolTests.Png(Fixtures.Photo(9, 9)));
        Directory.CreateSymbolicLink(folder["link"], Directory.CreateDirectory(folder["real/sub"]).FullName);
        RunTool("encode", folder["link/../a.png"], folder["link/../x.mlic"]).Succeeded();
        Assert.Equal(20, MlicCodec.Identify(File.ReadAllBytes(folder["real/x.mlic"])).Layout.Width);
    }

    [SkippableFact]
    public void A_link_within_a_linked_folder_gives_its_target_s_time_and_permissions()
    {
        string real = folder.Write("store/all/a.png", Picture);
        File.SetUnixFileMode(real, UnixFileMode.UserRead | UnixFileMode.UserWrite);
        File.SetLastWriteTimeUtc(real, DateTime.UnixEpoch.AddYears(30));
        Directory.CreateSymbolicLink(folder["album"], Directory.CreateDirectory(folder["store/picks"]).FullName);
        File.CreateSymbolicLink(folder["store/picks/a.png"], "../all/a.png");
        RunTool("encode", folder["album"], folder["coded"]).Succeeded();
        Assert.Equal(
            (File.GetUnixFileMode(real), File.GetLastWriteTimeUtc(real)),
            (File.GetUnixFileMode(folder["coded/a.mlic"]), File.GetLastWriteTimeUtc(folder["coded/a.mlic"]))
        );
    }

    [SkippableFact]
    public void A_second_name_of_an_input_is_that_input()
    {
        Process("ln", [folder.Write("a.png", Picture), folder["b.png"]]).Succeeded();
        RunTool("inspect", folder["a.png"], folder["b.png"], "-f").Failed(1, "input");
    }

    [SkippableTheory]
    [InlineData("می\u200cخواهم.mlic")]
    [InlineData("line\nbreak.mlic")]
    [InlineData(@"back\u0041slash.mlic")]
    public void Every_name_that_verify_prints_can_be_checked(string name)
    {
        byte[] list = RunTool("verify", folder.Write(name, Fixtures.Codec.Encode(Fixtures.Photo(9, 9)))).Succeeded().Bytes;
        Assert.Contains(": OK", RunTool("verify", "--check", folder.Write("hashes.txt", list)).Succeeded().Output);
    }
}
