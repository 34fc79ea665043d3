using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>MLIC++ (Jiang et al. 2023), in any widths.</summary>
internal static class MlicPlusPlusModel
{
    public const string Family = "mlic++";

    /// <summary>The resolutions between the picture's and the latent's.</summary>
    public const int Stages = 3;

    public static CodecModel Build(Weights weights) => Build(weights, (slice, index) =>
        {
            int earlier = index * MultiReferenceEntropyModel.SliceChannels;
            return new(
                Late: [LocalContext.Of(slice["local"]), IntraSliceContext.Of(slice["intra"], earlier)],
                Early: [InterSliceContext.Of(slice["inter"], earlier), ChannelContext.Of(slice["channel"], earlier)]
            );
        });

    /// <summary>The same transforms and walk, with other contexts.</summary>
    public static CodecModel Build(Weights weights, Func<Weights, int, SliceContexts> contextsOf) =>
        new(
            weights,
            Analysis(weights["analysis"]),
            hyperAnalysisFactors: [1, 1, -2, 1, -2],
            hyperSynthesisFactors: [1, 2, 1, 2, 1],
            (latent, hyper) => new MultiReferenceEntropyModel(weights["slice"], latent, hyper, contextsOf),
            latent => Synthesis(weights["synthesis"], latent)
        );

    private static Sequence Analysis(Weights weights)
    {
        var analysis = new Sequence(3);
        for (int stage = 0; stage < Stages; stage++)
        {
            analysis.Add(new DownsamplingBlock(weights[stage]["down"], analysis.Outputs));
            analysis.Add(new ResidualBlock(weights[stage]["residual"], analysis.Outputs));
        }
        Convolution last = weights["out"].Convolution(analysis.Outputs, stride: 2);
        Weights.Require(
            last.Outputs % MultiReferenceEntropyModel.SliceChannels == 0,
            last.Weight,
            "the latent should be whole slices of 32 channels"
        );
        analysis.Add(last);
        return analysis;
    }

    private static Sequence Synthesis(Weights weights, int latentChannels)
    {
        var synthesis = new Sequence(latentChannels);
        synthesis.Add(new ResidualBlock(weights["in"], latentChannels));
        for (int stage = 0; stage < Stages; stage++)
        {
            synthesis.Add(new UpsamplingBlock(weights[stage]["up"], synthesis.Outputs));
            synthesis.Add(new ResidualBlock(weights[stage]["residual"], synthesis.Outputs));
        }
        synthesis.Add(weights["out"].Convolution(synthesis.Outputs, 3, upscale: 2));
        return synthesis;
    }
}
