using System.Runtime.Versioning;
using Mlic.Native.Cli.Files;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

/// <summary>What writing an output does to whatever is at its path.</summary>
public sealed class OutputTests : IDisposable
{
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite,
        Shared = Private | UnixFileMode.GroupRead | UnixFileMode.GroupWrite;

    private readonly TemporaryFolder folder = new();

    public OutputTests() => folder.Write("a.png", ToolTests.Png(Fixtures.Photo(20, 12)));

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("b.mlic", "89504E470D0A1A0A")]
    [InlineData("b", "FFD8FFE0")]
    [InlineData("b.bin", "3842505300010000")]
    [InlineData("b.dat", "000002000000000000000000010001001800")]
    [InlineData("b.nef", "0102030405")]
    public void No_stream_replaces_a_picture_whatever_its_name_or_format_and_however_it_is_reached(string name, string content)
    {
        byte[] picture = Convert.FromHexString(content);
        string path = folder.Write("real/" + name, picture);
        File.CreateSymbolicLink(folder["link.mlic"], path);
        Directory.CreateSymbolicLink(folder["linked"], folder["real"]);
        foreach (string spelling in (string[])[path, folder["link.mlic"], folder["linked/" + name], folder["real/../real/" + name]])
        {
            RunTool("encode", folder["a.png"], "-o", spelling, "-f").Failed(1, "holds a picture");
            Assert.InRange(RunTool("encode", folder["a.png"], spelling, "-f").ExitCode, 1, 2);
        }
        File.Move(folder["link.mlic"], folder["a.mlic"], overwrite: true);
        Assert.Contains(
            "a.mlic: it holds a picture",
            RunTool("encode", folder["a.png"], folder["absent.png"], "-o", folder.Root, "-f").Error
        );
        Assert.Equal(picture, File.ReadAllBytes(path));
    }

    [Fact]
    public void Force_still_replaces_a_stream_or_a_scratch_file_of_any_name()
    {
        Assert.All(
            [folder.Write("old.txt", "old"u8.ToArray()), folder.Write("empty.png", []), folder["empty.png"]],
            path =>
            {
                RunTool("encode", folder["a.png"], path, "-f").Succeeded();
                Assert.Equal(20, MlicCodec.Identify(File.ReadAllBytes(path)).Layout.Width);
            }
        );
    }

    [SkippableFact]
    [UnsupportedOSPlatform("windows")]
    public void A_new_output_has_its_inputs_permissions_and_a_replaced_one_keeps_its_own()
    {
        Skip.If(OperatingSystem.IsWindows(), "needs Unix permissions");
        File.SetUnixFileMode(folder["a.png"], Shared);
        RunTool("encode", folder["a.png"]).Succeeded();
        Assert.Equal(Shared, File.GetUnixFileMode(folder["a.mlic"]));

        File.SetUnixFileMode(folder["a.mlic"], Private);
        RunTool("encode", folder["a.png"], "-f").Succeeded();
        RunTool("decode", folder["a.mlic"], folder["b.png"]).Succeeded();
        RunTool("decode", folder["a.mlic"], "-f").Succeeded();
        Assert.Equal(
            [Private, Private, Shared],
            ((string[])["a.mlic", "b.png", "a.png"]).Select(name => File.GetUnixFileMode(folder[name]))
        );
    }

    [SkippableFact]
    public async Task A_pipe_or_a_device_is_written_to_and_stays_what_it_is()
    {
        Process(Places.Program("mkfifo"), [folder["pipe"]]).Succeeded();
        File.CreateSymbolicLink(folder["null.mlic"], "/dev/null");
        byte[] stream = RunTool("encode", folder["a.png"], "-").Succeeded().Bytes;
        Task<Outcome> reader = Task.Run(() => Process("cat", [folder["pipe"]]));
        RunTool("encode", folder["a.png"], folder["pipe"], "-f").Succeeded();
        RunTool("encode", folder["a.png"], folder["null.mlic"]).Succeeded();
        Assert.Equal(stream, (await reader).Bytes);
        Assert.Equal(stream, SpawnTool("", "encode", folder["a.png"], "/dev/stdout").Succeeded().Bytes);
        Assert.Equal([true, true, false], ((string[])["pipe", "null.mlic", "a.png"]).Select(name => FileStatus.IsSpecial(folder[name])));

        // Reading a pipe that lies in a folder would wait for ever.
        File.Move(folder["pipe"], folder["pipe.png"]);
        Assert.StartsWith("1 done, 0 failed, 2 skipped", RunTool("encode", folder.Root).Succeeded().Output);
    }
}
