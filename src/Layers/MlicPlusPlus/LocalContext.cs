namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>Checkerboard window attention over a slice's anchors, fused into a context for each non-anchor.</summary>
internal sealed class LocalContext
{
    private readonly LayerNorm inputNorm,
        hiddenNorm;
    private readonly Convolution embed,
        fuse,
        project,
        expand,
        contract;
    private readonly WindowAttention attention;

    public LocalContext(Weights weights)
    {
        inputNorm = weights["input_norm"].LayerNorm(WindowAttention.Channels);
        embed = weights["embed"].Convolution(WindowAttention.Channels, 3 * WindowAttention.Channels);
        attention = weights["attention"].WindowAttention();
        fuse = weights["fuse"].Convolution(WindowAttention.Taps * WindowAttention.Channels);
        project = weights["project"].Convolution(fuse.Outputs);
        hiddenNorm = weights["hidden_norm"].LayerNorm(project.Outputs);
        expand = weights["expand"].Convolution(project.Outputs);
        contract = weights["contract"].Convolution(expand.Outputs, project.Outputs);
    }

    public int Outputs => contract.Outputs;

    public Tensor Forward(IOperators ops, Tensor anchors)
    {
        const Lattice At = Lattice.NonAnchors;
        var scope = new Scope(ops);
        var attended = attention.Forward(ops, embed.Forward(ops, inputNorm.Forward(ops, anchors)), At);
        var x = project.Forward(ops, fuse.Forward(ops, attended, at: At), at: At);
        var hidden = expand.Forward(ops, hiddenNorm.Forward(ops, x, At), Activation.Gelu, at: At);
        return scope.Keep(contract.Forward(ops, hidden, residual: x, at: At));
    }
}
