using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.EContextformer;

/// <summary>The efficient Contextformer (Koyuncu et al. 2024), in any widths.</summary>
internal static class EContextformerModel
{
    public const string Family = "econtextformer";

    private const int Stages = 4;

    /// <summary>Each transform's attention module follows this stage, at 1/4 of the resolution.</summary>
    private const int AttendedStage = 1;

    public static CodecModel Build(Weights weights) =>
        new(
            weights,
            Analysis(weights["analysis"]),
            hyperAnalysisFactors: [1, 1, -2, 1, -2],
            hyperSynthesisFactors: [2, 2, 1],
            (latent, hyper) => new SegmentEntropyModel(weights, latent, hyper),
            latent => Synthesis(weights["synthesis"], latent)
        );

    private static Sequence Analysis(Weights weights)
    {
        var analysis = new Sequence(3);
        for (int stage = 0; stage < Stages; stage++)
        {
            analysis.Add(weights[stage]["down"].Convolution(analysis.Outputs, stride: 2));
            if (stage < Stages - 1)
                analysis.Add(weights[stage]["gdn"].Gdn(analysis.Outputs, inverse: false));
            if (stage == AttendedStage)
                analysis.Add(new AttentionModule(weights["attention"], analysis.Outputs));
        }
        return analysis;
    }

    private static Sequence Synthesis(Weights weights, int latentChannels)
    {
        Sequence synthesis = ResidualBlock.Series(weights["in"], latentChannels);
        for (int stage = 0; stage < Stages; stage++)
        {
            synthesis.Add(weights[stage]["up"].Convolution(synthesis.Outputs, stage < Stages - 1 ? Weights.Any : 3, upscale: 2));
            if (stage == AttendedStage)
                synthesis.Add(new AttentionModule(weights["attention"], synthesis.Outputs));
            if (stage < Stages - 1)
                synthesis.Add(weights[stage]["igdn"].Gdn(synthesis.Outputs, inverse: true));
        }
        return synthesis;
    }
}
