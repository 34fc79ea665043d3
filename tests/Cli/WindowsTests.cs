using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Cli;

/// <summary>The Windows build, under Wine.</summary>
public sealed class WindowsTests : IDisposable
{
    private static readonly byte[] Picture = ToolTests.Png(Fixtures.Photo(20, 12));
    private static readonly string Artifacts = Path.Join(Places.Repository, "artifacts");

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [SkippableFact]
    public void It_passes_the_conformance_set() =>
        Assert.Equal(
            ConformanceSet.Cases.Count,
            Run("verify --device cpu --json")
                .Json["results"]
                .AsArray()
                .Where(result => (bool)result["passed"])
                .CountBy(result => (string)result["device"])
                .First()
                .Value
        );

    [SkippableFact]
    public void Names_that_differ_in_letter_case_are_one_file()
    {
        folder.Write("photo.png", Picture);
        folder.Write("x/pics/a.png", Picture);
        folder.Write("y/PICS/a.png", ToolTests.Png(Fixtures.Photo(9, 9)));
        Run("inspect photo.png Photo.png -f").Failed(1, "input");
        Assert.Equal(Picture, File.ReadAllBytes(folder["photo.png"]));
        Assert.StartsWith("1 done, 0 failed", Run("encode photo.png PHOTO.PNG -o one/").Succeeded().Output);

        Outcome both = Run("encode x/pics y/PICS -o both -f");
        int files = Directory.GetFiles(folder["both"], "*", SearchOption.AllDirectories).Length;
        Assert.StartsWith($"{files} done, {2 - files} failed", both.Output);
    }

    [SkippableFact]
    public void Wildcards_are_expanded_and_a_list_of_hashes_holds_on_Linux_too()
    {
        folder.Write("in/größe 写真.png", Picture);
        folder.Write("in/b.png", Picture);
        Assert.StartsWith("2 done", Run(@"encode 'in\*.png'").Succeeded().Output);
        Assert.Contains("2 finished before", Run("encode in").Succeeded().Output);
        folder.Write("list", Run(@"verify 'in\*.mlic'").Succeeded().Bytes);
        Assert.Equal(2, Run("verify --check list").Succeeded().Output.Split("OK").Length - 1);
        Runs.Process("sh", ["-c", $"cd '{folder.Root}' && dotnet '{Runs.ToolAssembly}' verify --check list"]).Succeeded();
        Assert.Equal(Runs.RunTool("encode", folder["in/b.png"], "-").Bytes, File.ReadAllBytes(folder["in/b.mlic"]));
    }

    [SkippableFact]
    public void A_hidden_folder_is_left_out_and_an_update_spares_an_original()
    {
        folder.Write("in/a.png", Picture);
        folder.Write("in/system/b.png", Picture);
        Shell(@"wine attrib +s +h 'in\system'").Succeeded();
        Assert.StartsWith("1 done", Run("encode -r in -q 10").Succeeded().Output);
        Run("decode -r in -u").Failed(1, "not as mlic wrote it");
        Assert.Equal(Picture, File.ReadAllBytes(folder["in/a.png"]));
    }

    private Outcome Run(string arguments) => Shell($"wine '{Artifacts}/windows/mlic.exe' {arguments}");

    private Outcome Shell(string command)
    {
        Skip.IfNot(Directory.Exists($"{Artifacts}/wine") && Directory.Exists($"{Artifacts}/windows"), "needs what .ci/wine makes");

        // Wine's server would hold a pipe open for some seconds after the command has ended.
        string script =
            $"cd '{folder.Root}'; unset MLIC_STATE DOTNET_ROOT; {command} >.out 2>.err </dev/null; "
            + "code=$?; cat .out; cat .err >&2; exit $code";
        return Runs.Process("sh", ["-c", script], $"WINEPREFIX={Artifacts}/wine WINEDEBUG=-all LANG=C.UTF-8");
    }
}
