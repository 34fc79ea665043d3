using Mlic.Native.Pictures;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

/// <summary>An output is finished only if this input and these settings made it, and only the tool's own work is updated.</summary>
public sealed class RerunTests : IDisposable
{
    private static readonly MlicPicture Photo = Fixtures.Photo(40, 24).With(new() { Xmp = "<gps>48.1 11.5</gps>"u8.ToArray() });

    private readonly TemporaryFolder folder = new();

    public RerunTests() => folder.Write("in/a.png", ToolTests.Png(Photo));

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("--lossless")]
    [InlineData("-q", "20", "--strip")]
    [InlineData("-q", "90")]
    [InlineData("-q", "20", "-m", "a24dcb6f85bdb5a4")]
    public void Other_settings_are_an_error_or_an_update_and_never_finished(params string[] settings)
    {
        RunTool("encode", folder["in"], folder["out"], "-q", "20").Succeeded();
        byte[] first = File.ReadAllBytes(folder["out/a.mlic"]);
        string[] again = ["encode", folder["in"], folder["out"], .. settings];
        RunTool(again).Failed(1, "other settings", "--update");
        Assert.Equal(first, File.ReadAllBytes(folder["out/a.mlic"]));
        Assert.StartsWith("1 done", RunTool([.. again, "-u"]).Succeeded().Output);
        Assert.Equal(RunTool(["encode", folder["in/a.png"], "-", .. settings]).Bytes, File.ReadAllBytes(folder["out/a.mlic"]));
        Assert.Contains("1 finished before", RunTool(again).Succeeded().Output);
    }

    [Fact]
    public void A_preview_does_not_pass_for_the_whole_decode()
    {
        RunTool("encode", folder["in"], folder["coded"], "--step", "0.5").Succeeded();
        RunTool("decode", folder["coded"], folder["out"], "--slices", "1").Succeeded();
        RunTool("decode", folder["coded"], folder["out"]).Failed(1, "other settings");
        RunTool("decode", folder["coded"], folder["out"], "-u").Succeeded();
        Assert.Equal(RunTool("decode", folder["coded/a.mlic"], "-").Bytes, File.ReadAllBytes(folder["out/a.png"]));
    }

    [Fact]
    public void Another_picture_of_the_same_name_and_time_is_not_finished()
    {
        File.SetLastWriteTimeUtc(
            folder.Write("other/a.png", ToolTests.Png(Fixtures.Photo(24, 40))),
            File.GetLastWriteTimeUtc(folder["in/a.png"])
        );
        RunTool("encode", folder["in"], folder["out"]).Succeeded();
        RunTool("encode", folder["other"], folder["out"]).Failed(1, "another picture");
    }

    [Fact]
    public void An_update_spares_an_original_and_an_output_that_somebody_has_changed()
    {
        byte[] edited = ToolTests.Png(Fixtures.Photo(9, 9));
        RunTool("encode", folder["in"], "-q", "10").Succeeded();
        RunTool("decode", folder["in"], folder["out"]).Succeeded();
        foreach (string name in (string[])["in", "out"])
        {
            folder.Write($"{name}/a.png", edited);
            foreach (
                string[] options in (string[][])
                    [
                        [],
                        ["-u"],
                    ]
            )
            {
                Outcome outcome = RunTool(["decode", folder["in"], "-o", folder[name], .. options]);
                outcome.Failed(1, "not as mlic wrote it");
                Assert.DoesNotContain("--update", outcome.Error);
            }
            Assert.Equal(edited, File.ReadAllBytes(folder[$"{name}/a.png"]));
        }

        folder.Write("in/a.mlic", Fixtures.Codec.Encode(Photo));
        RunTool("encode", folder["in"], "-u").Failed(1, "not as mlic wrote it");
    }

    [Fact]
    public void With_no_record_an_output_is_compared_and_a_picture_is_never_updated()
    {
        RunTool("encode", folder["in"], folder["out"]).Succeeded();
        RunTool("decode", folder["out"], folder["back"]).Succeeded();
        Outcome Elsewhere(params string[] arguments) => SpawnTool($"MLIC_STATE={folder["state"]}", arguments);
        Assert.Contains("1 finished before", Elsewhere("encode", folder["in"], folder["out"]).Succeeded().Output);
        Elsewhere("decode", folder["out"], folder["back"], "--slices", "0", "-u").Failed(1, "--force");

        // The record has nothing that stripping would remove, and no names.
        Assert.All(Directory.GetFiles(folder["state"], "*", SearchOption.AllDirectories).SelectMany(File.ReadAllLines), line =>
            Assert.Matches("^[0-9a-f]{32} (written|from [0-9a-f]{32})$", line)
        );
    }

    [Fact]
    public void Nothing_is_replaced_on_a_guess_about_the_arguments()
    {
        RunTool("encode", folder["in/a.png"]).Succeeded();
        File.Copy(folder["in/a.mlic"], folder["in/b.png"]);
        RunTool("decode", folder["in/a.mlic"], folder["in/b.png"], "-f").Failed(2, "-o");
        Assert.Equal(ToolTests.Png(Photo), File.ReadAllBytes(folder["in/a.png"]));
    }
}
