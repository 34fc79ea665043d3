using System.Diagnostics;
using System.Runtime.Versioning;
using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.Cli.Batches;
using Mlic.Native.Fuzz;
using Mlic.Native.Pictures;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

public sealed class BatchTests : IDisposable
{
    private static readonly byte[] Picture = ToolTests.Png(Fixtures.Photo(20, 12));

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_batch_goes_past_a_bad_file_and_gives_every_input_its_own_output()
    {
        Add("a.png", "unnamed");
        folder.Write("A.ppm", "P6 1 1 255\nabc"u8.ToArray());
        folder.Write("bad.jpg", [1, 2, 3]);
        folder.Write("notes.txt", [1, 2, 3]);
        Outcome outcome = RunTool("encode", folder.Root, folder["out"]);
        outcome.Failed(1, "bad.jpg");
        Assert.StartsWith("3 done, 1 failed, 1 skipped", outcome.Output);
        Assert.Equal(["A.ppm.mlic", "a.png.mlic", "unnamed.mlic"], Tree("out"));
        Assert.Equal(3, RunTool("decode", folder["out"], "--json").Json["files"].AsArray().Count);
        Assert.Equal(
            ["a.png.mlic", "a.PNG-2.mlic", "a.png-3.mlic", "b.mlic"],
            OutputNames.For(["a.png", "a.PNG", "a.png.gif", "b.png"], ".mlic")
        );
    }

    [Theory]
    [InlineData("a.png b.png", "a.mlic b.mlic")]
    [InlineData("a.png b.png c.png", "a.mlic b.mlic c.mlic")]
    [InlineData("a.png b.png out", "out/a.mlic out/b.mlic")]
    [InlineData("a.png out/", "out/a.mlic")]
    [InlineData("a.png out", "out")]
    [InlineData("a.png in/sub/b.png -o out", "out/a.mlic out/b.mlic")]
    [InlineData("in out", "out/a.mlic")]
    [InlineData("-r in out", "out/a.mlic out/sub/b.mlic")]
    [InlineData("-r in", "in/a.mlic in/sub/b.mlic")]
    [InlineData("-r in c.png out/", "out/c.mlic out/in/a.mlic out/in/sub/b.mlic")]
    public void Arguments_name_inputs_and_then_perhaps_an_output(string arguments, string outputs)
    {
        Add("a.png", "b.png", "c.png", "in/a.png", "in/sub/b.png");
        string[] before = Tree("");
        Outcome outcome = RunTool(["encode", "-f", .. arguments.Split(' ').Select(word => word[0] == '-' ? word : folder[word])])
            .Succeeded();
        Assert.Equal(outputs.Split(' '), Tree("").Except(before));
        Assert.All(before, file => Assert.Equal(Picture, File.ReadAllBytes(folder[file])));
        Assert.Matches(arguments == "in out" ? "sub: left out; pass -r" : "^$", outcome.Error);
    }

    [Fact]
    public void A_tree_comes_back_in_a_chosen_format_with_its_times()
    {
        Add("in/a.png", "in/sub/b.png");
        var time = new DateTime(2001, 2, 3, 4, 5, 6, DateTimeKind.Utc);
        File.SetLastWriteTimeUtc(folder["in/sub/b.png"], time);
        RunTool("encode", "-r", folder["in"], folder["coded"]).Succeeded();
        RunTool("decode", "-r", folder["coded"], folder["back"], "--format", "JPG").Succeeded();
        Assert.Equal(["a.jpg", "sub/b.jpg"], Tree("back"));
        Assert.Equal(
            (time, "JPEG"),
            (File.GetLastWriteTimeUtc(folder["back/sub/b.jpg"]), PictureFormat.Of(File.ReadAllBytes(folder["back/a.jpg"])).Name)
        );
        Assert.Equal("WebP", PictureFormat.Of(RunTool("decode", folder["coded/a.mlic"], "-", "--format", "webp").Succeeded().Bytes).Name);
        RunTool("decode", folder["coded/a.mlic"], folder["x.png"], "--format", "webp").Failed(2, "--format");
    }

    [Fact]
    public void A_rerun_skips_what_is_finished_completes_what_is_cut_and_keeps_what_it_did_not_make()
    {
        Add("in/cut.png", "in/kept.png", "in/touched.png", "in/changed.png");
        string[] run = ["encode", folder["in"], folder["out"], "--json-lines"];
        RunTool(run).Succeeded();
        byte[] stream = File.ReadAllBytes(folder["out/cut.mlic"]);
        Add("in/new.png");
        File.SetLastWriteTimeUtc(folder.Write("out/cut.mlic", stream[..^9]), File.GetLastWriteTimeUtc(folder["in/cut.png"]));
        File.SetLastWriteTimeUtc(folder["out/touched.mlic"], DateTime.UnixEpoch);

        // As when a second card has another picture of the same name, taken earlier.
        File.SetLastWriteTimeUtc(folder.Write("in/changed.png", ToolTests.Png(Fixtures.Photo(9, 9))), DateTime.UnixEpoch);

        Outcome again = RunTool(run);
        again.Failed(1, "changed.mlic", "--update");
        Assert.Equal(["changed failed", "cut done", "kept finished", "new done", "touched finished"], Statuses(again.Output));
        Assert.All(Tree("out"), file => Assert.Equal(stream, File.ReadAllBytes(folder["out/" + file])));
        Assert.Contains("changed done", Statuses(RunTool([.. run, "--update"]).Succeeded().Output));
        Assert.Equal(5, (int)RunTool([.. run[..^1], "--json"]).Json["finished"]);
    }

    [Theory]
    [InlineData("utf-8", "{0}\n{1}\n")]
    [InlineData("utf-8", "{0}\0{1}\0")]
    [InlineData("utf-8", "\uFEFF{0}\r\n\r\n{1}\r\n{0}")]
    [InlineData("utf-16", "\uFEFF\"{0}\"\r\n {1} \r\n")]
    public void A_list_is_read_as_any_system_writes_it_and_its_paths_make_a_tree(string encoding, string pattern)
    {
        Add("in/é 1.png", "in/sub/b.png", "in/sub/b.jpg");
        byte[] list = Encoding.GetEncoding(encoding).GetBytes(string.Format(null, pattern, folder["in/é 1.png"], folder["in/sub/b.png"]));
        Assert.Empty(Piped(list, ["encode", "--files-from", "-", folder["out"]]).Succeeded().Error);
        Assert.Collection(Tree("out"), file => Assert.EndsWith("/in/sub/b.png.mlic", file), file => Assert.EndsWith("/in/é 1.mlic", file));
        Piped([], ["encode", "--files-from", "-"]).Succeeded();
        Piped(Encoding.Unicode.GetBytes("a.png\r\n"), ["encode", "--files-from", "-"]).Failed(1, "UTF-8");
    }

    [Fact]
    public void What_is_lost_is_one_line_and_is_in_the_JSON()
    {
        string source = folder.Write(
            "a.png",
            PictureFiles.WithChunk(ToolTests.Png(Fixtures.Photo(9, 9).With(new() { Cicp = new(12, 13) })), "oFFs", new byte[9])
        );
        Assert.All(
            [RunTool("encode", source, "--json"), RunTool("decode", folder["a.mlic"], folder["a.jpg"], "--json")],
            outcome => Assert.EndsWith($": warning: {(string)outcome.Json["warnings"].AsArray().Single()}", outcome.Error.TrimEnd())
        );
        Assert.Empty(RunTool("decode", folder["a.mlic"], folder["b.png"]).Succeeded().Error);
        Assert.Empty(RunTool("encode", source, "--strip", "-f").Succeeded().Error);
    }

    [Fact]
    public void A_run_that_is_killed_and_run_again_gives_the_tree_of_a_clean_run()
    {
        AddLibrary();
        using (Process killed = Start("dotnet", [ToolAssembly, "encode", "-r", folder["in"], folder["out"], "--json-lines"]))
        {
            killed.StandardOutput.ReadLine();
            killed.Kill();
            killed.WaitForExit();
        }
        Assert.InRange(Tree("out").Length, 1, Tree("in").Length - 1);
        folder.Write("out/0/.mlic-abcdefgh.ijk.tmp", [1, 2]);
        using (var live = new Mlic.Native.Cli.Files.TemporaryFile(folder["out/0"], null))
        {
            SpawnTool("", "encode", "-r", folder["in"], folder["out"]).Succeeded();
            Assert.False(live.IsGone);
        }
        AssertTreeOfACleanRun("out");
    }

    /// <summary>The manual's command, with a worker that is killed once it has finished a file.</summary>
    [SkippableFact]
    [UnsupportedOSPlatform("windows")]
    public void Shards_under_GNU_parallel_make_one_tree_though_a_worker_is_killed()
    {
        Places.Program("parallel");
        AddLibrary();
        string manual = File.ReadAllText(Path.Join(Places.Repository, "docs", "batches.md"));
        string command = string.Join(
            '\n',
            manual
                .Split('\n')
                .SkipWhile(line => !line.StartsWith("    find photos", StringComparison.Ordinal))
                .TakeWhile(line => line != "")
        );
        string worker = $"""
            #!/bin/sh
            if mkdir killed 2>/dev/null; then
              mkfifo killed/lines; exec 3<&0
              dotnet '{ToolAssembly}' "$@" <&3 >killed/lines &
              exec 4<killed/lines; read -r line <&4; kill -9 $!; wait $!; exit $?
            fi
            exec dotnet '{ToolAssembly}' "$@"
            """;
        File.SetUnixFileMode(folder.Write("bin/mlic", Encoding.UTF8.GetBytes(worker)), UnixFileMode.UserRead | UnixFileMode.UserExecute);
        string script =
            $"cd '{folder.Root}'; ln -s in photos; export PATH=$PWD/bin:$PATH HOME=$PWD PARALLEL=-j2\n"
            + command.Replace("-N 500", "-N 15");
        Process("sh", ["-c", script]).Succeeded();

        Assert.True(Directory.Exists(folder["killed"]));
        string[] statuses = Statuses(File.ReadAllText(folder["results.jsonl"]));
        Assert.Equal(Tree("in").Length, statuses.Length);
        Assert.Contains(statuses, status => status.EndsWith("finished", StringComparison.Ordinal));
        AssertTreeOfACleanRun("coded/photos");
    }

    private static string[] Statuses(string lines) =>
        [
            .. lines
                .Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Select(line => JsonNode.Parse(line))
                .Select(result => $"{Path.GetFileNameWithoutExtension((string)result["input"])} {result["status"]}")
                .Order(StringComparer.Ordinal),
        ];

    private void Add(params string[] names) => Array.ForEach(names, name => folder.Write(name, Picture));

    /// <summary>With pairs of names that clash.</summary>
    private void AddLibrary()
    {
        for (int n = 0; n < 40; n++)
            folder.Write($"in/{n % 2}/{n / 4}.{(n % 4 < 2 ? "png" : "apng")}", ToolTests.Png(Fixtures.Photo(60 + n, 50)));
    }

    private void AssertTreeOfACleanRun(string name)
    {
        RunTool("encode", "-r", folder["in"], folder["clean"], "-j", "1").Succeeded();
        (string, string, DateTime)[] Facts(string tree) =>
            [
                .. Tree(tree)
                    .Select(file =>
                        (
                            file,
                            Convert.ToHexString(File.ReadAllBytes(folder[$"{tree}/{file}"])),
                            File.GetLastWriteTimeUtc(folder[$"{tree}/{file}"])
                        )
                    ),
            ];
        Assert.Equal(Facts("clean"), Facts(name));
    }

    private string[] Tree(string name) =>
        [
            .. Directory
                .GetFiles(folder[name], "*", SearchOption.AllDirectories)
                .Select(file => Path.GetRelativePath(folder[name], file).Replace('\\', '/'))
                .Order(StringComparer.Ordinal),
        ];
}
