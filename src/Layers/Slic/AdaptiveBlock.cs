using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.Slic;

/// <summary>
/// A self-conditioned block, laid out as a transformer's: a nonlinear embedding, a mixer whose weights come from the embedding
/// itself, a projection onto the input, and an inverted bottleneck.
/// </summary>
internal sealed class AdaptiveBlock : ITransform
{
    private readonly DepthwiseBottleneck embed,
        feedForward;
    private readonly Convolution summarize,
        generate,
        project;

    /// <summary>Null in a block that gates channels.</summary>
    private readonly DynamicDepthwise? filter;

    private AdaptiveBlock(Weights weights, int channels, int? kernel, SlicDesign design)
    {
        var whole = LayerSize.Exact(channels);
        embed = new DepthwiseBottleneck(weights["embed"], channels, channels / 2, whole, Activation.LeakyRelu);
        // On one position of nine parts, this is the paper's unpadded 3x3 convolution.
        summarize = weights["summarize"].Convolution(Role.Summary, Pooling.Parts * channels, new(design.Summary));
        generate = weights["generate"].Generator(summarize.Outputs, channels * (kernel * kernel ?? 1));
        filter = kernel is { } size ? weights["filter"].DynamicDepthwise(size) : null;
        project = weights["project"].Convolution(Role.Readout, channels, whole);
        feedForward = new DepthwiseBottleneck(
            weights["feed_forward"],
            channels,
            (int)(design.Expansion * channels),
            whole,
            Activation.LeakyRelu
        );
    }

    public int Outputs => project.Outputs;

    /// <summary>SCTB, whose mixer is a dynamic depthwise convolution.</summary>
    public static AdaptiveBlock Spatial(Weights weights, int channels, int kernel, SlicDesign design) =>
        new(weights, channels, kernel, design);

    /// <summary>CCTB, whose mixer is channel attention.</summary>
    public static AdaptiveBlock Channelwise(Weights weights, int channels, SlicDesign design) => new(weights, channels, null, design);

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var embedded = embed.Forward(ops, x, shortcut: x);
        var conditions = generate.Forward(ops, summarize.Forward(ops, Pooling.Forward(ops, embedded), Activation.LeakyRelu));
        var mixed = filter?.Forward(ops, embedded, conditions) ?? ChannelGate.Forward(ops, embedded, conditions);
        x = project.Forward(ops, mixed, residual: x);
        return feedForward.Forward(ops, x, shortcut: x);
    }
}
