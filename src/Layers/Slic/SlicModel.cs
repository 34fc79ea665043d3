using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.Slic;

/// <summary>SLIC (Jiang et al. 2023), in any widths.</summary>
internal static class SlicModel
{
    public const string Family = "slic";

    /// <summary>From the finest resolution to the latent's: the pairs of blocks, and the size of their dynamic kernels.</summary>
    private static readonly (int Pairs, int Kernel)[] Stages = [(1, 11), (1, 11), (2, 9), (1, 9)];

    public static CodecModel Build(Weights weights) =>
        new(
            weights,
            Analysis(weights["analysis"]),
            hyperAnalysisFactors: [1, -2, -2],
            hyperSynthesisFactors: [2, 2, 1],
            (latent, hyper) => new GroupedEntropyModel(weights["slice"], latent, hyper),
            latent => Synthesis(weights["synthesis"], latent)
        );

    private static Sequence Analysis(Weights weights)
    {
        var analysis = new Sequence(3);
        for (int stage = 0; stage < Stages.Length; stage++)
        {
            analysis.Add(weights[stage]["down"].Convolution(analysis.Outputs, stride: 2));
            if (stage < Stages.Length - 1)
                analysis.Add(weights[stage]["gdn"].Gdn(analysis.Outputs, inverse: false));
            AddBlocks(analysis, weights[stage], Stages[stage]);
        }
        return analysis;
    }

    private static Sequence Synthesis(Weights weights, int latentChannels)
    {
        var synthesis = new Sequence(latentChannels);
        for (int stage = 0; stage < Stages.Length; stage++)
        {
            AddBlocks(synthesis, weights[stage], Stages[^(1 + stage)]);
            if (stage > 0)
                synthesis.Add(weights[stage]["igdn"].Gdn(synthesis.Outputs, inverse: true));
            synthesis.Add(weights[stage]["up"].Convolution(synthesis.Outputs, stage < Stages.Length - 1 ? Weights.Any : 3, upscale: 2));
        }
        return synthesis;
    }

    private static void AddBlocks(Sequence transform, Weights weights, (int Pairs, int Kernel) stage)
    {
        for (int pair = 0; pair < stage.Pairs; pair++)
        {
            transform.Add(AdaptiveBlock.Spatial(weights["spatial"][pair], transform.Outputs, stage.Kernel));
            transform.Add(AdaptiveBlock.Channelwise(weights["channelwise"][pair], transform.Outputs));
        }
    }
}
