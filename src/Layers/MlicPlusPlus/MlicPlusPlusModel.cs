using Mlic.Native.Layers.Blocks;
using static Mlic.Native.Layers.MlicPlusPlus.MultiReferenceEntropyModel;

namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>MLIC++ (Jiang et al. 2023), in any widths.</summary>
internal static class MlicPlusPlusModel
{
    /// <summary>The resolutions between the picture's and the latent's.</summary>
    public const int Stages = 3;

    public static CodecModel Build(Weights weights, MlicPlusPlusDesign design) =>
        Build(weights, design, (slice, index) =>
        {
            int earlier = index * SliceChannels;
            return new(
                Late: [LocalContext.Of(slice["local"], design), IntraSliceContext.Of(slice["intra"], earlier, design)],
                Early: [InterSliceContext.Of(slice["inter"], earlier, design), ChannelContext.Of(slice["channel"], earlier, design)]
            );
        });

    /// <summary>The same transforms and walk, with other contexts.</summary>
    public static CodecModel Build(Weights weights, MlicPlusPlusDesign design, Func<Weights, int, SliceContexts> contextsOf) =>
        new(
            weights,
            at => Analysis(at, design),
            hyperAnalysis: new(design.HyperAnalysis, [1, 1, -2, 1, -2]),
            hyperSynthesis: new(design.HyperSynthesis, [1, 2, 1, 2, 1]),
            (at, latent, hyper) => new MultiReferenceEntropyModel(at, latent, hyper, design, contextsOf),
            (at, latent) => Synthesis(at, latent, design)
        );

    private static Sequence Analysis(Weights weights, MlicPlusPlusDesign design)
    {
        var analysis = new Sequence(3);
        for (int stage = 0; stage < Stages; stage++)
        {
            int width = design.Stages[stage];
            analysis.Add(new DownsamplingBlock(weights[stage]["down"], analysis.Outputs, width, design.DownShortcutKernel));
            analysis.Add(new ResidualBlock(weights[stage]["residual"], analysis.Outputs, new(width, 3)));
        }
        Convolution last = weights["out"].Convolution(Role.LinearPath, analysis.Outputs, new(design.Latent, 3), stride: 2);
        Weights.Require(last.Outputs % SliceChannels == 0, last.Weight, "the latent should be whole slices of 32 channels");
        analysis.Add(last);
        return analysis;
    }

    private static Sequence Synthesis(Weights weights, int latentChannels, MlicPlusPlusDesign design)
    {
        var synthesis = new Sequence(latentChannels);
        synthesis.Add(new ResidualBlock(weights["in"], latentChannels, design.Entry[0], design.Entry[1].Kernel));
        for (int stage = 0; stage < Stages; stage++)
        {
            int width = design.Stages[^(1 + stage)];
            synthesis.Add(new UpsamplingBlock(weights[stage]["up"], synthesis.Outputs, width, design.ExpandKernel));
            synthesis.Add(new ResidualBlock(weights[stage]["residual"], synthesis.Outputs, new(width, 3)));
        }
        synthesis.Add(weights["out"].Convolution(Role.LinearPath, synthesis.Outputs, LayerSize.Exact(3, kernel: 3), upscale: 2));
        return synthesis;
    }
}
