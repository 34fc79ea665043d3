using System.Text.RegularExpressions;

namespace Mlic.Native.Tests.Weights;

public class KeyTests
{
    private static readonly byte[] Converted = Pilot.Convert(SeededCheckpoint.Small.ToSafetensors());

    [Theory]
    [InlineData("")]
    [InlineData("state_dict.module.")]
    public void CompressAIs_keys_and_its_forks_give_the_same_model_as_the_authors(string prefix)
    {
        Func<string, string>[] spellings =
        [
            CompressAI,
            key => Regex.Replace(key, @"^(?!g_[as]\.)", "latent_codec."),
            key => "latent_codec." + key,
        ];
        Assert.All(spellings, spelling =>
        {
            Assert.Equal(
                Converted,
                Pilot.Convert(SeededCheckpoint.Small.ToSafetensors(key => prefix + spelling(key)), out MlicConversion found)
            );
            Assert.Empty(found.UnusedTensors);
        });
    }

    [SkippableFact]
    public void The_pilot_under_CompressAIs_keys_codes_to_the_same_bytes()
    {
        using MlicCodec authors = Fixtures.CodecOf(Pilot.ModelFile),
            theirs = Fixtures.CodecOf(Pilot.Convert(SeededCheckpoint.Trained().ToSafetensors(CompressAI), out MlicConversion found));
        Assert.Equal(
            authors.Encode(Fixtures.Photo(200, 100), Fixtures.ModelAlone),
            theirs.Encode(Fixtures.Photo(200, 100), Fixtures.ModelAlone)
        );
        Assert.Empty(found.Warnings);

        // The id that the first release gave it.
        Assert.Equal("826957884414d83b", found.ModelId);
    }

    [Fact]
    public void A_missing_tensor_is_named_as_the_checkpoint_would_spell_it()
    {
        SeededCheckpoint checkpoint = SeededCheckpoint.Small;
        checkpoint.Remove("channel_context.1.fushion.0.bias");
        Assert.Contains(
            "latent_codec.y.channel_context.y1.channel_part.fushion.0.bias is missing",
            Refusal(checkpoint.ToSafetensors(CompressAI))
        );
    }

    [Fact]
    public void Every_unused_tensor_is_named_but_buffers_and_the_optimisers_state()
    {
        SeededCheckpoint checkpoint = SeededCheckpoint.Small;
        string[] strays = ["Gain", "g_s.synthesis_transform.8.weight", "local_context.0.gate.bias"];
        string[] known =
        [
            "optimizer.state.0.exp_avg",
            "aux_optimizer.state.0.step",
            "loss",
            "gaussian_conditional.scale_table",
            "entropy_bottleneck._offset",
        ];
        foreach (string key in strays.Concat(known))
            checkpoint[key] = ([1], [1]);
        Assert.Equal(Converted, Pilot.Convert(checkpoint.ToSafetensors(), out MlicConversion found));
        Assert.Equal(strays, found.UnusedTensors.Order(StringComparer.Ordinal));
        Assert.All(strays, key => Assert.Contains(key, found.Warnings[^1]));
    }

    /// <param name="keys">Each with its first dimension, where that matters.</param>
    [Theory]
    [InlineData("bmshj2018-factorized", "g_a.0.weight g_a.1.beta g_a.6.weight entropy_bottleneck.quantiles")]
    [InlineData("bmshj2018-factorized-relu", "g_a.0.weight g_a.6.weight entropy_bottleneck.quantiles")]
    [InlineData("bmshj2018-hyperprior", "g_a.1.beta g_a.6.weight:3 h_s.4.weight:3 entropy_bottleneck.quantiles")]
    [InlineData("mbt2018-mean", "g_a.1.beta g_a.6.weight:3 h_s.4.weight:6 entropy_bottleneck.quantiles")]
    [InlineData("mbt2018-mean-vbr", "Gain g_a.1.beta g_a.6.weight:3 h_s.4.weight:6")]
    [InlineData("mbt2018", "g_a.1.beta g_a.6.weight:3 h_s.4.weight:6 context_prediction.weight")]
    [InlineData("cheng2020-anchor", "g_a.0.conv1.weight context_prediction.weight")]
    [InlineData("cheng2020-attn", "g_a.0.conv1.weight g_a.3.conv_a.0.conv.0.weight context_prediction.weight")]
    [InlineData("cheng2020-anchor-checkerboard", "g_a.0.conv1.weight latent_codec.y.context_prediction.weight")]
    [InlineData("ELIC (elic2022)", "g_a.0.weight latent_codec.y.latent_codec.y0.context_prediction.weight")]
    [InlineData("ssf2020", "img_encoder.0.weight motion_hyperprior.hyper_encoder.0.weight")]
    [InlineData(
        "CompressAI's MLIC",
        "g_a.analysis_transform.0.conv1.weight latent_codec.y.latent_codec.y0.spatial_context_nonanchor.context.0.weight"
    )]
    [InlineData(
        "CompressAI's MLICv2",
        "latent_codec.y.latent_codec.y0.lrp_nonanchor.lrp_transform.0.weight latent_codec.y.latent_codec.y0.selective_predictor.0.weight"
    )]
    public void A_known_architecture_is_refused_by_its_name(string name, string keys)
    {
        var checkpoint = new SeededCheckpoint();
        foreach (string[] key in keys.Split(' ').Select(key => key.Split(':')))
        {
            int length = key.Length > 1 ? int.Parse(key[1]) : 1;
            checkpoint["module." + key[0]] = ([length], new float[length]);
        }
        Assert.Contains($"architecture, {name};", Refusal(checkpoint.ToSafetensors()));
    }

    private static string Refusal(byte[] checkpoint) => Fixtures.Refused(MlicError.InvalidModel, () => Pilot.Convert(checkpoint)).Message;

    private static string CompressAI(string key)
    {
        (string From, string To)[] table =
        [
            (@"(h_[as])\.", "$1."),
            (@"entropy_bottleneck\.", "z.entropy_bottleneck."),
            (@"gaussian_conditional\.", "y.latent_codec.y0.y.gaussian_conditional."),
            (@"channel_context\.(\d+)\.", "y.channel_context.y$1.channel_part."),
            (@"global_inter_context\.(\d+)\.", "y.channel_context.y$1.global_inter_part."),
            (@"local_context\.(\d+)\.", "y.latent_codec.y$1.spatial_context_nonanchor."),
            (@"global_intra_context\.(\d+)\.", "y.latent_codec.y$1.intra_channel_context_nonanchor."),
            (@"((?:entropy_parameters|lrp)_(?:non)?anchor)\.(\d+)\.", "y.latent_codec.y$2.$1."),
        ];
        return table.Aggregate(key, (name, row) => Regex.Replace(name, "^" + row.From, "latent_codec." + row.To));
    }
}
