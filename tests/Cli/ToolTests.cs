using System.Text.Json.Nodes;
using Mlic.Native.Cli;
using Mlic.Native.Diagnostics;
using Mlic.Native.Layers;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Models;
using Mlic.Native.Pictures;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

public sealed class ToolTests : IDisposable
{
    private readonly TemporaryFolder folder = new();

    public ToolTests() => folder.Write("a.png", Png(Fixtures.Photo(70, 50)));

    internal static byte[] Png(MlicPicture picture) => Fuzz.PictureFiles.Write(picture, ".png");

    public void Dispose() => folder.Dispose();

    [Fact]
    public void A_picture_goes_through_files_and_through_pipes_alike()
    {
        JsonNode encoded = RunTool("encode", folder["a.png"], "-q", "70", "--json").Json;
        byte[] stream = File.ReadAllBytes(folder["a.mlic"]);
        Assert.Equal((70, stream.Length), ((int)encoded["width"], (int)encoded["bytes"]));
        Assert.Equal(stream, Piped(File.ReadAllBytes(folder["a.png"]), ["encode", "-", "-q", "70"]).Succeeded().Bytes);

        Assert.Empty(RunTool("decode", folder["a.mlic"], folder["b.png"], "--quiet").Succeeded().Output);
        Assert.Equal(Fixtures.Codec.Decode(stream).Pixels, PictureReader.Read(folder["b.png"], new()).Pixels);
        Assert.Equal(File.ReadAllBytes(folder["b.png"]), Piped(stream, ["decode", "-", "-"]).Succeeded().Bytes);
        Assert.Equal(Fixtures.Codec.ModelId, (string)Piped(stream, ["info", "-", "--json"]).Json["model"]);
        Assert.Equal(["a.mlic", "a.png", "b.png"], folder.Names);
    }

    [Theory]
    [InlineData("encode", "Required argument")]
    [InlineData("frobnicate", "frobnicate")]
    [InlineData("encode a.png -q 101", "--quality runs from 0 to 100")]
    [InlineData("encode a.png -q NaN", "--quality")]
    [InlineData("encode a.png -q 5 --step 1", "only one")]
    [InlineData("encode a.png --qualty", "--qualty")]
    [InlineData("encode a.png - --json", "standard output")]
    [InlineData("encode a.png -j 0", "--threads")]
    [InlineData("encode a.png --device tpu", "tpu")]
    [InlineData("decode a.mlic b.xyz", "extension")]
    [InlineData("train . out.mlicw --arch vgg", "--arch")]
    [InlineData("eval . --range 38,29", "--range")]
    public void Wrong_usage_is_one_line_and_exit_code_2(string line, string reason) => RunTool(line.Split(' ')).Failed(2, reason, "--help");

    [Fact]
    public void A_failure_is_one_line_that_names_the_file_and_nothing_is_harmed()
    {
        byte[] original = File.ReadAllBytes(folder["a.png"]);
        RunTool("encode", folder["absent.png"]).Failed(1, "absent.png", "no such file");
        RunTool("encode", folder["a.png"], folder["no/b.mlic"]).Failed(1, "b.mlic", "folder");
        RunTool("encode", folder["a.png"], "-m", folder["a.png"]).Failed(1, "a.png", "not a .mlicw");
        RunTool("encode", folder["a.png"], "--max-pixels", "100").Failed(1, "a.png", "limit");
        RunTool("encode", folder["a.png"], "--size", "10").Failed(1, "a.png", "smallest file");
        RunTool("decode", folder["a.png"], folder["b.png"]).Failed(1, "a.png", "not a .mlic");
        RunTool("encode", folder["a.png"], folder["a.png"], "--force").Failed(1, "also an input");
        File.CreateSymbolicLink(folder["link.mlic"], folder["a.png"]);
        RunTool("encode", folder["a.png"], folder["link.mlic"], "--force").Failed(1, "also an input");

        RunTool("encode", folder["a.png"]).Succeeded();
        RunTool("decode", folder["a.mlic"]).Failed(1, "a.png", "--force");
        Assert.Equal(original, File.ReadAllBytes(folder["a.png"]));
        Assert.Equal(["a.mlic", "a.png", "link.mlic"], folder.Names);
        RunTool("decode", folder["a.mlic"], "--force").Succeeded();
        Assert.NotEqual(original, File.ReadAllBytes(folder["a.png"]));
    }

    [Fact]
    public void A_cut_file_decodes_partially_and_says_how_much()
    {
        byte[] stream = Fixtures.Codec.Encode(Fixtures.Photo(70, 50));
        string cut = folder.Write("cut.mlic", stream[..^40]);
        RunTool("decode", cut).Failed(1, "cut short", "--partial");
        Assert.Matches($@"\d+ of {Fixtures.Codec.Model.Slices} slices", RunTool("decode", cut, "--partial").Succeeded().Output);
        Assert.Equal(40, (int)RunTool("info", cut, "--json").Json["missing_bytes"]);
    }

    [SkippableFact]
    public void A_write_that_fails_midway_leaves_the_old_file_and_nothing_else()
    {
        Skip.If(OperatingSystem.IsWindows(), "needs ulimit");
        folder.Write("big.mlic", Fixtures.Codec.Encode(Fixtures.Photo(300, 300)));
        byte[] old = File.ReadAllBytes(folder["a.png"]);
        string script =
            $"trap '' XFSZ; ulimit -f 16; exec dotnet '{ToolAssembly}' decode '{folder["big.mlic"]}' '{folder["a.png"]}' --force";
        Process("sh", ["-c", script], "DOTNET_EnableWriteXorExecute=0").Failed(1, "a.png");
        Assert.Equal(old, File.ReadAllBytes(folder["a.png"]));
        Assert.Equal(["a.png", "big.mlic"], folder.Names);
        if (File.Exists("/dev/full"))
            RunTool("encode", folder["a.png"], "/dev/full").Failed(1, "/dev/full", "space");
    }

    [Fact]
    public void An_interrupt_leaves_no_output()
    {
        Piped([], ["encode", folder["a.png"]], new CancellationToken(canceled: true)).Failed(1, "interrupted");
        Assert.Equal(["a.png"], folder.Names);
    }

    [Fact]
    public void Profiles_travel_unless_they_are_stripped()
    {
        string source = folder.Write("m.png", Png(Fixtures.Photo(9, 9).With(new() { Xmp = "<x/>"u8.ToArray() })));
        Assert.Equal(4, MlicCodec.Identify(RunTool("encode", source, "-").Succeeded().Bytes).Metadata.Xmp.Length);
        Assert.Equal(0, MlicCodec.Identify(RunTool("encode", source, "-", "--strip").Succeeded().Bytes).Metadata.Xmp.Length);
    }

    [Fact]
    public void Text_from_a_file_cannot_control_the_terminal()
    {
        var model = new MemoryStream();
        var notes = new Dictionary<string, string> { ["source"] = "\u001b[2Jgone\n\u202e" };
        MlicPlusPlusDesign design = MlicPlusPlusDesign.Tiny;
        Model.Save(
            model,
            new()
            {
                Family = design.Family,
                Traits = design.Traits,
                Provenance = notes,
            },
            design.CreateSeeded().Parameters
        );
        Assert.Contains(@"\u001b[2Jgone\u000a\u202e", RunTool("info", folder.Write("m.mlicw", model.ToArray())).Succeeded().Output);
        RunTool(
                "convert",
                folder.Write("c", new SeededCheckpoint { ["\u001b[31m\n"] = ([1], [1]) }.ToSafetensors()),
                folder["c.mlicw"],
                "-f"
            )
            .Failed(1, @"\u001b[31m\u000a");
    }

    [Fact]
    public void Progress_is_drawn_on_a_terminal_and_then_erased()
    {
        var error = new StringWriter();
        var terminal = new Terminal(null, null, TextWriter.Null, error, isInteractive: true);
        Thread.Sleep(110);
        Assert.Equal(0, Tool.Run(["encode", folder.Root], terminal));
        Assert.Matches(@"^\r\[#*\.*\] +\d+% a\.png(.|\r)*\r +\r$", error.ToString());
    }

    [Fact]
    public void Bench_reports_times_and_layers()
    {
        JsonNode json = RunTool("bench", folder["a.png"], "--runs", "1", "--profile", "--json", "-m", BuiltInModels.First).Json;
        Assert.All(["encode_seconds", "decode_seconds", "load_seconds", "bpp", "psnr"], name => Assert.True((double)json[name] > 0));
        Assert.Contains(json["decode_layers"].AsArray(), layer => (string)layer["layer"] == "slice.*.local.attention");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Inspect_accounts_for_the_bits_and_draws_every_figure(bool isGated)
    {
        string model = isGated ? BuiltInModels.Second : BuiltInModels.First;
        JsonNode json = RunTool("inspect", folder["a.png"], folder["figures"], "--at", "10,20", "--json", "-m", model).Json;
        double bits = (double)json["hyper_bits"] + json["slice_bits"].AsArray().Sum(slice => (double)slice);
        Assert.InRange((int)json["bytes"] - bits / 8, 30, 64);
        string[] files = Directory.GetFiles(folder["figures"]);
        Assert.Equal(
            ["bits", "decoded", "error", "inter-attention", .. isGated ? [] : new[] { "intra-attention" }, "slices"],
            files.Select(Path.GetFileNameWithoutExtension).Order()
        );
        Assert.All(files, file => Assert.True(PictureReader.Read(file, new()).Pixels.Distinct().Count() > 20));
        RunTool("inspect", folder["a.png"], folder["sheet.png"], "--at", "70,0").Failed(2, "70x50");

        using var codec = new MlicCodec(new() { ModelPath = model, Device = MlicDevice.Cpu });
        var seen = Inspection.Of(codec, codec.Encode(Fixtures.Photo(70, 50), Fixtures.ModelAlone), 2, (5, 5), default);
        Assert.Equal(seen.BitsBySlice.Sum(), seen.Bits.Sum(), 0.5);
        float[][] maps = isGated ? [seen.InterAttention] : [seen.IntraAttention, seen.InterAttention];
        Assert.All(maps, map => Assert.Equal(1, map.Average(), 1e-3));
    }

    [Fact]
    public void Inspect_shows_twelve_bits_in_sixteen_as_bright_as_they_are_meant()
    {
        MlicPicture photo = Fixtures.Photo(70, 50);
        byte[] deep = [.. photo.Pixels.SelectMany(level => BitConverter.GetBytes((ushort)(level * 4095 / 255)))];
        folder.Write("deep.png", Png(new(deep, new(70, 50, PixelFormat.Rgb16), new())));
        double Bytes(string name) => (int)RunTool("inspect", folder[name], folder["sheet.png"], "-f", "--json").Json["bytes"];
        Assert.InRange(Bytes("deep.png") / Bytes("a.png"), 0.98, 1.02);
    }
}
