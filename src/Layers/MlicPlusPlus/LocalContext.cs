using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>Checkerboard window attention over a slice's anchors, fused into a context for each non-anchor.</summary>
internal sealed class LocalContext : IContext
{
    private readonly LayerNorm inputNorm,
        hiddenNorm;
    private readonly Convolution embed,
        fuse,
        project;
    private readonly FeedForward feedForward;
    private readonly WindowAttention attention;
    private readonly LatentFeatures features;

    /// <summary>The attention reads normalised anchors, so only this tells how large they are.</summary>
    private readonly Convolution? shortcut;

    private LocalContext(Weights weights, int width, int shortcutKernel)
    {
        const int Channels = WindowAttention.Channels;
        inputNorm = weights["input_norm"].LayerNorm(Channels);
        embed = weights["embed"].Convolution(Role.Embedding, Channels, LayerSize.Exact(3 * Channels));
        attention = weights["attention"].WindowAttention();
        fuse = weights["fuse"].Convolution(Role.Projection, WindowAttention.Taps * Channels, new(width));
        project = weights["project"].Convolution(Role.Projection, fuse.Outputs, new(width));
        features = new LatentFeatures(weights.Traits);
        shortcut = weights["shortcut"].HasLayer(inDesign: shortcutKernel > 0)
            ? weights["shortcut"].Convolution(Role.Projection, features.Count * Channels, LayerSize.Exact(project.Outputs, shortcutKernel))
            : null;
        hiddenNorm = weights["hidden_norm"].LayerNorm(project.Outputs);
        feedForward = new FeedForward(weights, project.Outputs, 2 * width);
    }

    public int Outputs => project.Outputs;

    public static LocalContext? Of(Weights weights, MlicPlusPlusDesign design) =>
        weights["embed"].HasLayer(design.Has("local")) ? new(weights, design.Local, design.LocalShortcutKernel) : null;

    public Tensor Forward(IOperators ops, in Known known)
    {
        const Lattice At = Lattice.NonAnchors;
        Tensor anchors = known.Anchors;
        var scope = new Scope(ops);
        var attended = attention.Forward(ops, embed.Forward(ops, inputNorm.Forward(ops, anchors)), At);
        var direct = shortcut?.Forward(ops, features.Of(ops, anchors), at: At) ?? default;
        var x = project.Forward(ops, fuse.Forward(ops, attended, at: At), residual: direct, at: At);
        return scope.Keep(feedForward.Forward(ops, hiddenNorm.Forward(ops, x, At), shortcut: x));
    }
}
