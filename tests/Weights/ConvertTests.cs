using System.Text;
using System.Text.RegularExpressions;
using Mlic.Native.Layers;
using Mlic.Native.Models;

namespace Mlic.Native.Tests.Weights;

public partial class ConvertTests
{
    private static readonly byte[] Plain = SeededCheckpoint.Small.ToSafetensors(),
        Converted = Pilot.Convert(Plain);

    [Theory]
    [InlineData("module.")]
    [InlineData("_orig_mod.")]
    [InlineData("state_dict._orig_mod.module.")]
    public void A_prefix_changes_nothing(string prefix) =>
        Assert.Equal(Converted, Pilot.Convert(SeededCheckpoint.Small.ToSafetensors(key => prefix + key)));

    [Theory]
    [InlineData("_")]
    [InlineData("")]
    public void The_other_spellings_of_the_prior_change_nothing(string underscore)
    {
        var plurals = new Dictionary<string, string>
        {
            ["matrix"] = "matrices",
            ["bias"] = "biases",
            ["factor"] = "factors",
        };
        byte[] respelled = SeededCheckpoint.Small.ToSafetensors(key =>
            PriorKey().Replace(key, m => $"{underscore}{plurals[m.Groups[1].Value]}.{m.Groups[2]}")
        );
        Assert.NotEqual(Plain, respelled);
        Assert.Equal(Converted, Pilot.Convert(respelled));
    }

    [SkippableFact]
    public void However_PyTorch_saved_the_weights_they_convert_alike_and_nothing_in_them_runs()
    {
        using var folder = new TemporaryFolder();
        Runs.Torch("Weights/save_variants.py", folder.Write("plain.safetensors", Plain), folder.Root);
        byte[] Convert(string name) => Pilot.Convert(File.ReadAllBytes(folder[name + ".pth"]));
        Assert.All(["bare", "legacy", "protocol4", "parameters", "strided", "views", "double", "hostile"], name =>
            Assert.Equal(Converted, Convert(name))
        );
        Assert.All(["half", "bfloat"], name => Assert.Equal(Convert(name + "-widened"), Convert(name)));
        Assert.False(File.Exists(folder["executed"]));
        Assert.All(["bare", "legacy"], name => AssertRefused(File.ReadAllBytes(folder[name + ".pth"])[..200_000], "cut short"));

        byte[] flipped = File.ReadAllBytes(folder["views.pth"]);
        flipped[flipped.Length / 2] ^= 1;
        AssertRefused(flipped, "damaged");
    }

    [Theory]
    [InlineData("g_s.synthesis_transform.3.igdn.beta")]
    [InlineData("lrp_anchor.1.lrp_transform.2.weight")]
    [InlineData("lrp_anchor.1.lrp_transform.4.weight")]
    [InlineData("entropy_bottleneck._matrix2")]
    [InlineData("local_context.0.qkv_proj.weight")]
    public void A_missing_tensor_is_named(string key)
    {
        SeededCheckpoint checkpoint = SeededCheckpoint.Small;
        Assert.True(checkpoint.Remove(key));
        AssertRefused(checkpoint.ToSafetensors(), key, "missing");
    }

    [Theory]
    [InlineData("g_a.analysis_transform.2.conv2.weight", 6, 5, 3, 3)]
    [InlineData("g_a.analysis_transform.2.conv2.weight", 6, 6, 2, 2)]
    [InlineData("g_a.analysis_transform.2.conv2.weight", 6, 54)]
    [InlineData("g_s.synthesis_transform.7.0.weight", 10, 4, 3, 3)]
    [InlineData("local_context.1.fusion.weight", 8, 32, 3, 3)]
    [InlineData("h_s.increase.0.bias", 47)]
    public void A_misshapen_tensor_is_named(string key, params int[] shape)
    {
        SeededCheckpoint checkpoint = SeededCheckpoint.Small;
        checkpoint[key] = (Array.ConvertAll(shape, length => (long)length), new float[shape.Aggregate((a, b) => a * b)]);
        AssertRefused(checkpoint.ToSafetensors(), key, string.Join('x', shape), "wrong shape");
    }

    [Theory]
    [InlineData(float.NaN, "NaN")]
    [InlineData(float.NegativeInfinity, "infinity")]
    [InlineData(1e6f, "beyond")]
    public void A_value_that_is_no_weight_is_named(float value, string word)
    {
        SeededCheckpoint checkpoint = SeededCheckpoint.Small;
        checkpoint["h_a.reduction.4.weight"].Values[77] = value;
        AssertRefused(checkpoint.ToSafetensors(), "h_a.reduction.4.weight", word);
    }

    [Theory]
    [InlineData("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "Git LFS pointer")]
    [InlineData("<!DOCTYPE html><title>Virus scan warning</title>", "web page")]
    [InlineData("", "empty")]
    [InlineData("some notes about training", "neither")]
    public void What_was_downloaded_in_place_of_the_weights_is_named(string text, string words) =>
        AssertRefused(Encoding.UTF8.GetBytes(text), words);

    [Fact]
    public void Another_architecture_a_cut_file_and_a_converted_model_are_each_named()
    {
        AssertRefused(
            new SeededCheckpoint { ["layer1.conv.weight"] = ([2], [1, 2]) }.ToSafetensors(),
            "another architecture",
            "layer1.conv.weight"
        );
        AssertRefused(Plain[..^5], "cut short");
        AssertRefused(Converted, "already");
    }

    [Fact]
    public void A_model_file_that_is_cut_altered_or_newer_is_refused_as_such()
    {
        string Refusal(byte[] file) => Fixtures.Refused(MlicError.InvalidModel, () => Model.Open(new MemoryStream(file))).Message;
        byte[] With(int index, int value) => [.. Converted[..index], (byte)value, .. Converted[(index + 1)..]];
        Assert.All([20, 300, Converted.Length - 1], length => Assert.Contains("cut short", Refusal(Converted[..length])));
        Assert.All([10, 40, 200, Converted.Length - 9], index => Assert.Contains("damaged", Refusal(With(index, Converted[index] ^ 1))));
        Assert.Contains("damaged", Refusal([.. Converted[..31], 0xC6, 0xFF, 0xFF, 0xFF, 0xFF, .. Converted[36..]]));
        Assert.Contains("version 2", Refusal(With(7, 2)));
        Assert.Contains("mlic convert", Refusal(Plain));
    }

    [Fact]
    public void Half_precision_weights_read_back_as_the_nearest_halves()
    {
        Layers.Design design = Layers.MlicPlusPlus.MlicPlusPlusDesign.Tiny;
        ArrayParameter[] parameters = [.. design.CreateSeeded().Parameters.Cast<ArrayParameter>()];
        ArrayParameter weight = parameters.First(parameter => parameter.Name == "analysis.out.weight");
        (weight.Values[0], weight.Values[1], weight.Values[^1]) = (3e-7f, -8000, -1e-6f);
        using Model model = Model.Open(new MemoryStream(Fixtures.ModelFileOf(design, parameters, half: true)));
        Assert.Equal(weight.Values.Select(value => (float)(Half)value), model.File.Parameters.First(p => p.Name == weight.Name).ToArray());
    }

    private static void AssertRefused(byte[] checkpoint, params string[] fragments)
    {
        string message = Fixtures.Refused(MlicError.InvalidModel, () => Pilot.Convert(checkpoint)).Message;
        Assert.All(fragments, fragment => Assert.Contains(fragment, message));
    }

    [GeneratedRegex(@"_(matrix|bias|factor)(\d)")]
    private static partial Regex PriorKey();
}
