namespace Mlic.Native.Layers.Blocks;

/// <summary>A stack on the latent's features, down to the hyper-latent.</summary>
internal sealed class HyperAnalysis : ITransform
{
    private readonly LatentFeatures features;
    private readonly ConvolutionStack stack;

    public HyperAnalysis(Weights weights, int latentChannels, ResamplingStack plan)
    {
        features = new LatentFeatures(weights.Traits);
        stack = plan.Build(weights, features.Count * latentChannels);
    }

    public int Outputs => stack.Outputs;

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var scope = new Scope(ops);
        return scope.Keep(stack.Forward(ops, features.Of(ops, x), Lattice.All));
    }
}
