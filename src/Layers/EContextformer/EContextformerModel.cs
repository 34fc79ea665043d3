using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.EContextformer;

/// <summary>The efficient Contextformer (Koyuncu et al. 2024), in any widths.</summary>
internal static class EContextformerModel
{
    private const int Stages = 4;

    /// <summary>Each transform's attention module follows this stage, at 1/4 of the resolution.</summary>
    private const int AttendedStage = 1;

    public static CodecModel Build(Weights weights, EContextformerDesign design) =>
        new(
            weights,
            at => Analysis(at, design),
            hyperAnalysis: new(design.HyperAnalysis, [1, 1, -2, 1, -2]),
            hyperSynthesis: new(design.HyperSynthesis, [2, 2, 1]),
            (at, latent, hyper) => new SegmentEntropyModel(at, latent, hyper, design),
            (at, latent) => Synthesis(at, latent, design)
        );

    private static Sequence Analysis(Weights weights, EContextformerDesign design)
    {
        var analysis = new Sequence(3);
        for (int stage = 0; stage < Stages; stage++)
        {
            analysis.Add(weights[stage]["down"].Convolution(Role.LinearPath, analysis.Outputs, new(design.Stages[stage], 3), stride: 2));
            if (stage < Stages - 1)
                analysis.Add(weights[stage]["gdn"].Gdn(Role.LinearPath, analysis.Outputs, inverse: false));
            if (stage == AttendedStage)
                analysis.Add(new AttentionModule(weights["attention"], analysis.Outputs, design));
        }
        return analysis;
    }

    private static Sequence Synthesis(Weights weights, int latentChannels, EContextformerDesign design)
    {
        Sequence synthesis = ResidualBlock.Series(weights["in"], latentChannels, design.Entry.Blocks, new(design.Entry.Width, 3));
        for (int stage = 0; stage < Stages; stage++)
        {
            LayerSize size = stage < Stages - 1 ? new(design.Stages[2 - stage], 3) : LayerSize.Exact(3, kernel: 3);
            synthesis.Add(weights[stage]["up"].Convolution(Role.LinearPath, synthesis.Outputs, size, upscale: 2));
            if (stage == AttendedStage)
                synthesis.Add(new AttentionModule(weights["attention"], synthesis.Outputs, design));
            if (stage < Stages - 1)
                synthesis.Add(weights[stage]["igdn"].Gdn(Role.LinearPath, synthesis.Outputs, inverse: true));
        }
        return synthesis;
    }
}
