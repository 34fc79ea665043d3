using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Models;
using Mlic.Native.Verification;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

public sealed class VerifyTests : IDisposable
{
    private const string Ending = @"\nbuild +mlic \d.*\nmachine .* processors, .*\ndigest +[0-9a-f]{32}\s*$";

    private static readonly byte[] First = Fixtures.Codec.Encode(Fixtures.Photo(40, 24)),
        Second = Fixtures.Codec.Encode(Fixtures.Photo(30, 30));

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void It_lists_hashes_and_checks_a_list_from_another_machine()
    {
        Outcome listed = RunTool("verify", folder.Write("a.mlic", First)).Succeeded();
        string list = listed.Output;
        Assert.Matches("^[0-9a-f]{32}  .*a.mlic\r?\n$", list);
        Assert.Matches("PASSED: 1 of 1 files decode\r?" + Ending, listed.Error);
        byte[] fromWindows = [.. Encoding.Unicode.GetPreamble(), .. Encoding.Unicode.GetBytes(list.ReplaceLineEndings("\r\n") + "\r\n")];
        string checkedHere = RunTool("verify", "--check", folder.Write("list", fromWindows)).Succeeded().Output;
        Assert.Matches(@"a.mlic: OK\s+verdict +PASSED.*" + Ending, checkedHere);
        Assert.Equal(listed.Error.Trim()[^32..], checkedHere.Trim()[^32..]);

        Outcome wrong = Piped(Encoding.UTF8.GetBytes(new string('0', 32) + list[32..]), ["verify", "--check", "-"]);
        wrong.Failed(1, "1 of 1");
        Assert.Matches(@"a.mlic: FAILED\s+verdict +FAILED: 0 of 1.*" + Ending, wrong.Output);
        Piped("nonsense"u8.ToArray(), ["verify", "--check", "-"]).Failed(1, "line 1");
    }

    [Fact]
    public void A_folders_digest_follows_its_pixels_and_not_its_names()
    {
        folder.Write("one/a.mlic", First);
        folder.Write("one/inner/b.mlic", Second);
        folder.Write("one/notes.txt", [1]);
        folder.Write("two/x.mlic", Second);
        folder.Write("two/y.MLIC", First);
        string Digest(params string[] arguments) => (string)RunTool(["verify", "--json", .. arguments]).Json["digest"];
        Assert.Equal(Digest(folder["two"]), Digest(folder["one"], "-r"));
        Assert.NotEqual(Digest(folder["two"]), Digest(folder["one"]));
        Assert.Contains("inner: left out", RunTool("verify", folder["one"]).Succeeded().Error);
        RunTool("verify", Directory.CreateDirectory(folder["empty"]).FullName).Failed(1, "no .mlic file");
    }

    [Fact]
    public void The_quick_check_needs_no_model_and_finds_any_changed_byte()
    {
        using MlicCodec other = Fixtures.TinyCodec();
        byte[] file = other.Encode(Fixtures.Photo(16, 16), Fixtures.ModelAlone with { Metadata = new() { Exif = new byte[20] } });
        folder.Write("sound.mlic", file);
        Assert.Matches("PASSED: 1 of 1.*" + Ending, RunTool("verify", "--quick", folder.Root).Succeeded().Output);

        folder.Write("cut.mlic", file[..^1]);
        folder.Write("longer.mlic", [.. file, 0]);
        for (int at = 0; at < file.Length; at++)
            folder.Write($"{at}.mlic", [.. file[..at], (byte)(file[at] ^ 1 << at % 8), .. file[(at + 1)..]]);
        Outcome outcome = RunTool("verify", "--quick", folder.Root);
        Assert.Equal(1, outcome.ExitCode);
        Assert.Contains($"FAILED: 1 of {file.Length + 3} files", outcome.Output);
        Assert.Contains("cut.mlic: it is cut short", outcome.Error);
    }

    [Theory]
    [MemberData(nameof(Families.FamilyTests.Names), MemberType = typeof(Families.FamilyTests))]
    public void A_model_is_proven_on_every_back_end_with_a_digest_of_its_own(string family)
    {
        string model = folder.Write("model.mlicw", Fixtures.ModelFileOf(Layers.Architectures.ByName[$"{family}:tiny"]));
        JsonNode proof = RunTool("verify", "-m", model, "--device", "cpu", "--json").Json;
        Assert.Equal(4 * Native.Kernels.Cpu.CpuKernels.Widths.Length, proof["results"].AsArray().Count(result => (bool)result["passed"]));
        Assert.Equal(3, proof["results"].AsArray().Select(result => (string)result["hash"]).OfType<string>().Distinct().Count());
        string text = RunTool("verify", "-m", model, "--device", "cpu", "-j", "1").Succeeded().Output;
        Assert.Matches("PASSED: .* of the model .*" + Ending, text);
        Assert.EndsWith((string)proof["digest"], text.Trim());
    }

    [Fact]
    public void A_models_proof_names_the_operator_that_a_device_gets_wrong()
    {
        using Model model = ConformanceSet.OpenModel("slic:tiny");
        using var kernels = new GpuKernels(new Gpu.FaultyDevice { Victim = "pooling_fixed" }, 1);
        using var check = new ConformanceCheck(kernels);
        Assert.Contains("(Pooling)", Proof.Of(model, 1, default)[1].Run(check).Fault);
    }

    [Theory]
    [InlineData(1, "no such file", "-m", "absent.mlicw")]
    [InlineData(2, "go with files", "--quick")]
    [InlineData(2, "--model", "a.mlic", "--quick", "-m", "absent.mlicw")]
    public void What_cannot_be_done_is_named(int code, string words, params string[] arguments) =>
        RunTool(["verify", .. arguments]).Failed(code, words);
}
