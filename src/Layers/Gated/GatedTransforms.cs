namespace Mlic.Native.Layers.Gated;

/// <summary>
/// From the picture to the latent. Its blocks see the picture in steps, so what they learn about a faint edge at a fine step holds for
/// a strong edge at a coarse one.
/// </summary>
internal sealed class GatedAnalysis : IPictureTransform
{
    private readonly List<GatedLevel> levels = [];
    private readonly Convolution last;

    public GatedAnalysis(Weights weights, GatedDesign design)
    {
        var widths = new StreamWidths(3, 0);
        for (int n = 0; n < GatedDesign.Levels; widths = levels[n++].Outputs)
            levels.Add(GatedLevel.Down(weights[n], widths, design.Analysis[n]));
        last = weights["out"].Convolution(Role.LinearPath, widths.Signal, new(design.Slices.Sum(), 3), stride: 2);
        Weights.Require(last.Outputs >= Thumbnail.Channels, last.Weight, $"the latent should have at least {Thumbnail.Channels} channels");
    }

    public int Outputs => last.Outputs;

    public Tensor Forward(IOperators ops, Tensor picture, Step step)
    {
        // The first layer's bias centres the picture, so it comes before the division.
        Streams x = levels[0].Resample(ops, new(picture, default));
        x = levels[0].Refine(ops, x with { Signal = ops.Divide(x.Signal, step) });
        foreach (GatedLevel level in levels[1..])
            x = level.Refine(ops, level.Resample(ops, x));
        return ops.Multiply(last.Forward(ops, x.Signal), step);
    }
}

/// <summary>From the latent to the picture, in steps until its last layer.</summary>
internal sealed class GatedSynthesis : IPictureTransform
{
    private readonly List<GatedLevel> levels = [];
    private readonly Convolution last;

    public GatedSynthesis(Weights weights, int latentChannels, GatedDesign design)
    {
        var widths = new StreamWidths(latentChannels, latentChannels);
        for (int n = 0; n < GatedDesign.Levels; widths = levels[n++].Outputs)
            levels.Add(GatedLevel.Up(weights[n], widths, design.Synthesis[n]));
        last = weights["out"].Convolution(Role.LinearPath, widths.Signal, LayerSize.Exact(3, kernel: 3), upscale: 2);
    }

    public int Outputs => last.Outputs;

    public Tensor Forward(IOperators ops, Tensor latent, Step step)
    {
        var x = new Streams(latent, ops.Magnitude(latent));
        foreach (GatedLevel level in levels)
            x = level.Refine(ops, level.Resample(ops, x));
        return last.Forward(ops, ops.Multiply(x.Signal, step));
    }
}
