namespace Mlic.Native.Layers.Blocks;

/// <summary>A stack on the latent's features, down to the hyper-latent.</summary>
internal sealed class HyperAnalysis : ITransform
{
    private readonly LatentFeatures features;
    private readonly ConvolutionStack stack;

    /// <param name="factors">As for <see cref="ConvolutionStack.Resampling"/>.</param>
    public HyperAnalysis(Weights weights, int latentChannels, params ReadOnlySpan<int> factors)
    {
        features = new LatentFeatures(weights.Traits);
        stack = ConvolutionStack.Resampling(weights, features.Count * latentChannels, factors);
    }

    public int Outputs => stack.Outputs;

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var scope = new Scope(ops);
        return scope.Keep(stack.Forward(ops, features.Of(ops, x), Lattice.All));
    }
}
