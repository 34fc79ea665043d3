using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.Slic;

/// <summary>SLIC (Jiang et al. 2023), in any widths.</summary>
internal static class SlicModel
{
    /// <summary>From the finest resolution to the latent's: the pairs of blocks, and the size of their dynamic kernels.</summary>
    private static readonly (int Pairs, int Kernel)[] Stages = [(1, 11), (1, 11), (2, 9), (1, 9)];

    public static CodecModel Build(Weights weights, SlicDesign design) =>
        new(
            weights,
            at => Analysis(at, design),
            hyperAnalysis: new(design.HyperAnalysis, [1, -2, -2]),
            hyperSynthesis: new(design.HyperSynthesis, [2, 2, 1]),
            (at, latent, hyper) => new GroupedEntropyModel(at, latent, hyper, design),
            (at, latent) => Synthesis(at, latent, design)
        );

    private static Sequence Analysis(Weights weights, SlicDesign design)
    {
        var analysis = new Sequence(3);
        for (int stage = 0; stage < Stages.Length; stage++)
        {
            var size = new LayerSize(design.Width(stage), design.DownKernel);
            analysis.Add(weights[stage]["down"].Convolution(Role.LinearPath, analysis.Outputs, size, stride: 2));
            if (stage < Stages.Length - 1)
                analysis.Add(weights[stage]["gdn"].Gdn(Role.LinearPath, analysis.Outputs, inverse: false));
            AddBlocks(analysis, weights[stage], Stages[stage], design);
        }
        return analysis;
    }

    private static Sequence Synthesis(Weights weights, int latentChannels, SlicDesign design)
    {
        var synthesis = new Sequence(latentChannels);
        for (int stage = 0; stage < Stages.Length; stage++)
        {
            AddBlocks(synthesis, weights[stage], Stages[^(1 + stage)], design);
            if (stage > 0)
                synthesis.Add(weights[stage]["igdn"].Gdn(Role.LinearPath, synthesis.Outputs, inverse: true));
            LayerSize size = stage < Stages.Length - 1 ? new(design.Width(2 - stage), 3) : LayerSize.Exact(3, kernel: 3);
            synthesis.Add(weights[stage]["up"].Convolution(Role.LinearPath, synthesis.Outputs, size, upscale: 2));
        }
        return synthesis;
    }

    private static void AddBlocks(Sequence transform, Weights weights, (int Pairs, int Kernel) stage, SlicDesign design)
    {
        for (int pair = 0; pair < stage.Pairs; pair++)
        {
            transform.Add(AdaptiveBlock.Spatial(weights["spatial"][pair], transform.Outputs, stage.Kernel, design));
            transform.Add(AdaptiveBlock.Channelwise(weights["channelwise"][pair], transform.Outputs, design));
        }
    }
}
