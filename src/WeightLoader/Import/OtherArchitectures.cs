using Mlic.Native.WeightLoader.Checkpoints;

namespace Mlic.Native.WeightLoader.Import;

/// <summary>Recognises the learned codecs whose checkpoints cannot be converted, by keys that MLIC++ does not have.</summary>
internal static class OtherArchitectures
{
    /// <summary>The first that has all its pieces, each somewhere in a key, is the one. So a variant stands before its base.</summary>
    private static readonly (string Name, string[] Pieces)[] Known =
    [
        ("CompressAI's MLICv2", [".selective_predictor."]),
        ("CompressAI's MLICv2", [".spatial_context_anchor.", ".lrp_anchor."]),
        ("CompressAI's MLIC", [".spatial_context_nonanchor.context."]),
        ("SAAF", [".diffusion_prior."]),
        ("DCAE", [".dt_cross_attention."]),
        ("TCM", [".trans_block."]),
        ("GLIC", [".g_a.g2.residual_group."]),
        ("STF or WACNN", [".mean_cc."]),
        ("STF or WACNN", [".cc_mean_transforms."]),
        ("ELIC (elic2022)", [".y.latent_codec.y0.context_prediction."]),
        ("ssf2020", [".motion_hyperprior."]),
        ("hrtzxf2022-pcc-rec", [".encoder.downsample_layers."]),
        ("sfu2024-pcc-rec-pointnet2-ssg", [".down._1."]),
        ("cheng2020-anchor-checkerboard", [".g_a.0.conv1.", ".y.context_prediction."]),
        ("cheng2020-attn", [".g_a.3.conv_a.", ".context_prediction."]),
        ("cheng2020-anchor", [".g_a.0.conv1.", ".context_prediction."]),
        ("mbt2018", [".g_a.1.beta.", ".context_prediction."]),
        (Hyperprior, [".g_a.1.beta.", ".h_s.4.weight."]),
        ("bmshj2018-factorized", [".g_a.1.beta.", ".entropy_bottleneck."]),
        ("sfu2023-pcc-rec-pointnet", [".g_a.0.", ".latent_codec.entropy_bottleneck."]),
        ("bmshj2018-factorized-relu", [".g_a.6.weight.", ".entropy_bottleneck."]),
    ];

    private const string Hyperprior = "bmshj2018-hyperprior";

    /// <summary>Null if the checkpoint is of none of them.</summary>
    public static string? NameOf(IReadOnlyDictionary<string, CheckpointTensor> checkpoint)
    {
        KeyValuePair<string, CheckpointTensor>[] tensors = [.. checkpoint.Select(pair => KeyValuePair.Create($".{pair.Key}.", pair.Value))];
        CheckpointTensor? Find(string piece) => Array.Find(tensors, pair => pair.Key.Contains(piece, StringComparison.Ordinal)).Value;
        string? name = Array.Find(Known, known => Array.TrueForAll(known.Pieces, piece => Find(piece) is not null)).Name;

        // The same keys, but the hyperprior gives means as well as scales.
        if (
            name == Hyperprior
            && Find(".h_s.4.weight.")?.Dimensions.FirstOrDefault() == 2 * Find(".g_a.6.weight.")?.Dimensions.FirstOrDefault()
        )
            name = "mbt2018-mean";
        return name is not null && Find(".Gain.") is not null ? $"{name}-vbr" : name;
    }
}
