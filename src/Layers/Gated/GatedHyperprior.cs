using Mlic.Native.Layers.Blocks;

namespace Mlic.Native.Layers.Gated;

/// <summary>
/// The linear half of a hyper transform. The first slice holds each block's mean colour, which is hundreds of steps large. So it has a
/// thumbnail in the hyper-latent, and the entropy model works on the difference.
/// </summary>
internal sealed class Thumbnail(Weights weights, int kernel, int stride, int upscale)
{
    /// <summary>Those of the first slice.</summary>
    public const int Channels = 4;

    private readonly Convolution first = Layer(weights[0], kernel, stride, upscale),
        second = Layer(weights[1], kernel, stride, upscale);

    /// <summary>Resamples the first channels of a map.</summary>
    public Tensor Forward(IOperators ops, Tensor x) => second.Forward(ops, first.Forward(ops, x.Slice(0, Channels)));

    private static Convolution Layer(Weights weights, int kernel, int stride, int upscale) =>
        weights.Convolution(Role.Thumbnail, Channels, LayerSize.Exact(Channels, kernel), stride, upscale);
}

/// <summary>
/// A hyper transform of this family. Its result is a <see cref="Thumbnail"/>, joined with a stack that describes the latent.
/// </summary>
internal sealed class GatedHyperTransform(Thumbnail thumbnail, ConvolutionStack stack, bool readsMagnitudes) : ITransform
{
    public int Outputs => Thumbnail.Channels + stack.Outputs;

    public static GatedHyperTransform Analysis(Weights weights, int latentChannels, GatedDesign design) =>
        new(
            new Thumbnail(weights["thumbnail"], kernel: 3, stride: 2, upscale: 1),
            new ResamplingStack(design.HyperAnalysis, [1, -2, -2]).Build(weights["state"], latentChannels),
            readsMagnitudes: true
        );

    public static GatedHyperTransform Synthesis(Weights weights, int hyperChannels, GatedDesign design) =>
        new(
            new Thumbnail(weights["thumbnail"], kernel: 1, stride: 1, upscale: 2),
            new ResamplingStack(design.HyperSynthesis, [2, 2, 1]).Build(weights["state"], hyperChannels),
            readsMagnitudes: false
        );

    public Tensor Forward(IOperators ops, Tensor x)
    {
        var scope = new Scope(ops);
        Tensor coarse = thumbnail.Forward(ops, x),
            description = stack.Forward(ops, readsMagnitudes ? ops.Magnitude(x) : x);
        return scope.Keep(Concatenation.Forward(ops, [coarse, description]));
    }
}
