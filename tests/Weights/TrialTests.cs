using Mlic.Native.Conversion;
using Mlic.Native.Imaging;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Weights;

/// <summary>What the converter finds when it tries a model, and what it mends.</summary>
public class TrialTests(ITestOutputHelper log)
{
    private static readonly MlicPicture Photo = Fixtures.Photo(256, 192);

    /// <summary>Each makes some inner values far larger, and leaves the float function as it is.</summary>
    internal static readonly Dictionary<string, Action<SeededCheckpoint>> Widenings = new()
    {
        ["hyper features"] = c => WidenHyperFeatures(c, channel => 1 << 15),
        ["one hyper feature"] = c => WidenHyperFeatures(c, channel => channel == 5 ? 300_000 : 1),
        ["two linear layers"] = c =>
        {
            Layer(c, "local_context.1.fusion", 50_000);
            Scale(c, "local_context.1.proj.weight", (_, _) => 1f / 50_000);
        },
        ["a LayerNorm's output"] = c =>
        {
            Layer(c, "local_context.0.norm2", 30_000);
            Scale(c, "local_context.0.mlp.fc1.weight", (_, _) => 1f / 30_000);
        },
        ["the window's queries and values"] = c =>
        {
            foreach (string tensor in new[] { "weight", "bias" })
                Scale(c, $"local_context.0.qkv_proj.{tensor}", (row, _) => row / 32 == 1 ? 1f / 40_000 : 40_000);
            Scale(c, "local_context.0.fusion.weight", (_, _) => 1f / 40_000);
        },
        ["linear attention's values"] = c =>
        {
            Layer(c, "global_inter_context.1.values.0", 1 << 16);
            Scale(c, "global_inter_context.1.values.1.bias", (_, _) => 1 << 16);
            Scale(c, "global_inter_context.1.reprojection.weight", (_, _) => 1f / (1 << 16));
        },
        ["a sum of two layers"] = c =>
        {
            Layer(c, "global_intra_context.1.reprojection", 1 << 17);
            Layer(c, "global_intra_context.1.mlp.4", 1 << 17);
            Scale(c, "global_intra_context.1.mlp.0.weight", (_, _) => 1f / (1 << 17));
            (long local, long intra) = (c["local_context.1.proj.bias"].Shape[0], c["global_intra_context.1.mlp.4.bias"].Shape[0]);
            Scale(c, "entropy_parameters_nonanchor.1.fusion.0.weight", (_, column) =>
                column >= local && column < local + intra ? 1f / (1 << 17) : 1
            );
        },
        ["a GDN's input"] = c =>
        {
            Layer(c, "g_a.analysis_transform.2.conv2", 4096);
            Scale(c, "g_a.analysis_transform.2.gdn.beta", (_, _) => 4096);
        },
    };

    public static TheoryData<string> Places => [.. Widenings.Keys];

    [Fact]
    public void The_test_photo_is_the_middle_of_the_sample() => Assert.Equal(Photo.Pixels, TestPhoto.Load().Pixels);

    [Fact]
    public void The_built_in_model_is_a_working_codec_at_every_step()
    {
        foreach (double step in new[] { 0.25, 1, 4, 8 })
        {
            byte[] file = Fixtures.Codec.Encode(Photo, new() { Step = step });
            var check = new PhotoCheck(8.0 * file.Length / Photo.Layout.PixelCount, Fidelity.Psnr(Photo, Fixtures.Codec.Decode(file)));
            log.WriteLine($"{check}");
            Assert.Null((check with { Psnr = check.Psnr - 3 }).Warning);
            Assert.NotNull((check with { Psnr = check.Psnr - 8 }).Warning);
        }
    }

    [SkippableTheory]
    [InlineData("g_s.synthesis_transform.7.0.weight")]
    [InlineData("entropy_parameters_nonanchor.0.fusion.6.weight")]
    public void The_pilot_with_a_layer_shuffled_draws_a_warning(string key)
    {
        using var folder = new TemporaryFolder();
        SeededCheckpoint checkpoint = SeededCheckpoint.Trained();
        new Random(1).Shuffle(checkpoint[key].Values);
        Outcome outcome = Runs.RunTool("convert", folder.Write("in.safetensors", checkpoint.ToSafetensors()), folder["out.mlicw"], "-f")
            .Succeeded();
        log.WriteLine(outcome.Output);
        Assert.Matches("warning: this is not a working codec.*August 2023", outcome.Error);
    }

    [Fact]
    public void The_tool_reports_a_real_files_rate_and_PSNR_and_warns_of_untrained_weights()
    {
        using var folder = new TemporaryFolder();
        byte[] checkpoint = SeededCheckpoint.Small.ToSafetensors();
        Runs.RunTool("convert", folder.Write("in.safetensors", checkpoint), folder["out.mlicw"])
            .Failed(1, "not a working codec", "--force");
        Assert.Equal(["in.safetensors"], folder.Names);
        Outcome outcome = Runs.RunTool("convert", folder["in.safetensors"], folder["out.mlicw"], "--json", "-f");
        using MlicCodec codec = Fixtures.CodecOf(File.ReadAllBytes(folder["out.mlicw"]));
        byte[] file = codec.Encode(Photo, new() { Step = 1 });
        Assert.Equal(
            (8.0 * file.Length / (256 * 192), Fidelity.Psnr(Photo, codec.Decode(file))),
            ((double)outcome.Json["photo_bpp"], (double)outcome.Json["photo_psnr"])
        );
        Assert.InRange((double)outcome.Json["probe_psnr"], 60, 100);
        Assert.Equal(0, (int)outcome.Json["rescaled_layers"]);
        Assert.Contains("not a working codec", (string)Assert.Single(outcome.Json["warnings"].AsArray()));
        Assert.Equal(
            codec.Decode(codec.Encode(Photo)).ComputeHash(),
            Embedding.Models.Run(new MemoryStream([0, .. checkpoint]) { Position = 1 }, Photo)
        );
    }

    [Theory]
    [MemberData(nameof(Places))]
    public void Wide_inner_values_are_rescaled_and_the_model_codes_as_before(string place) =>
        AssertRescaled(() => SeededCheckpoint.Small, Widenings[place]);

    [SkippableFact]
    public void The_pilot_widened_everywhere_codes_as_before() => AssertRescaled(SeededCheckpoint.Trained, checkpoint =>
        {
            foreach (Action<SeededCheckpoint> widen in Widenings.Values.Skip(1))
                widen(checkpoint);
        });

    [Fact]
    public void Values_that_saturate_after_a_GELU_cannot_be_rescaled_so_their_layer_is_named()
    {
        SeededCheckpoint checkpoint = SeededCheckpoint.Small;
        Array.Fill(checkpoint["g_s.synthesis_transform.6.conv1.weight"].Values, -900);
        Array.Fill(checkpoint["g_s.synthesis_transform.6.conv2.weight"].Values, 900);
        Pilot.Convert(checkpoint.ToSafetensors(), out MlicConversion found);
        Assert.InRange(found.Headroom, 0, 1);
        Assert.StartsWith("g_s.synthesis_transform.6.conv2.weight", found.HeadroomLayer);
        Assert.Contains(found.Warnings, warning => warning.Contains(found.HeadroomLayer) && warning.Contains("saturates"));
        Assert.Contains(found.Warnings, warning => warning.Contains("--float"));
    }

    private static void WidenHyperFeatures(SeededCheckpoint checkpoint, Func<long, float> factor)
    {
        long channels = checkpoint["h_s.increase.8.bias"].Shape[0];
        Scale(checkpoint, "h_s.increase.8.weight", (row, _) => factor(row));
        Scale(checkpoint, "h_s.increase.8.bias", (row, _) => factor(row));
        foreach ((string key, (long[] shape, _)) in checkpoint)
        {
            if (key.EndsWith(".fusion.0.weight", StringComparison.Ordinal))
                Scale(checkpoint, key, (_, column) => column < shape[1] - channels ? 1 : 1 / factor(column - shape[1] + channels));
            else if (key.EndsWith(".lrp_transform.0.weight", StringComparison.Ordinal))
                Scale(checkpoint, key, (_, column) => column < channels / 2 ? 1 / factor(column + channels / 2) : 1);
        }
    }

    private static void Layer(SeededCheckpoint checkpoint, string layer, float factor)
    {
        Scale(checkpoint, $"{layer}.weight", (_, _) => factor);
        Scale(checkpoint, $"{layer}.bias", (_, _) => factor);
    }

    /// <param name="factor">From a value's output and input channel.</param>
    private static void Scale(SeededCheckpoint checkpoint, string key, Func<long, long, float> factor)
    {
        (long[] shape, float[] values) = checkpoint[key];
        long row = values.Length / shape[0],
            taps = row / (shape.Length > 1 ? shape[1] : 1);
        for (int i = 0; i < values.Length; i++)
            values[i] *= factor(i / row, i % row / taps);
    }

    private void AssertRescaled(Func<SeededCheckpoint> load, Action<SeededCheckpoint> widen)
    {
        SeededCheckpoint checkpoint = load();
        Pilot.Convert(checkpoint.ToSafetensors(), out MlicConversion before);
        widen(checkpoint);
        Pilot.Convert(checkpoint.ToSafetensors(), out MlicConversion after);
        foreach (MlicConversion each in new[] { before, after })
            log.WriteLine($"{each.PhotoBitsPerPixel:F4} bpp, {each.PhotoPsnr:F3} dB, headroom {each.Headroom:F2}");
        Assert.Equal((false, true), (before.RescaledLayers > 0, after.RescaledLayers > 0));
        Assert.Equal(before.Warnings.Count, after.Warnings.Count);
        Assert.Equal(1, after.PhotoBitsPerPixel / before.PhotoBitsPerPixel, 0.005);
        Assert.Equal(before.PhotoPsnr, after.PhotoPsnr, 0.03);
        Assert.InRange(after.FixedPointPsnr, before.FixedPointPsnr - 3, 100);
    }
}
