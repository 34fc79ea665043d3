using Mlic.Native.Layers.Blocks;
using Mlic.Native.Layers.MlicPlusPlus;

namespace Mlic.Native.Layers.Ancestors;

/// <summary>MLIC's local context: a stack of convolutions on a slice's anchors.</summary>
internal sealed class CheckerboardContext : IContext
{
    private readonly LatentFeatures features;
    private readonly ConvolutionStack stack;

    private CheckerboardContext(Weights weights, IReadOnlyList<LayerSize> sizes)
    {
        features = new LatentFeatures(weights.Traits);
        stack = ConvolutionStack.Of(weights, features.Count * MultiReferenceEntropyModel.SliceChannels, sizes, Role.Projection);
    }

    public int Outputs => stack.Outputs;

    public static CheckerboardContext? Of(Weights weights, IReadOnlyList<LayerSize> sizes, bool inDesign) =>
        weights[0].HasLayer(inDesign) ? new(weights, sizes) : null;

    public Tensor Forward(IOperators ops, in Known known) => stack.Forward(ops, features.Of(ops, known.Anchors), Lattice.NonAnchors);
}
