using static Mlic.Native.Layers.Dimension;
using static Mlic.Native.Layers.ParameterKind;
using Operators = Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Layers;

/// <summary>Makes each kind of operator from the tensors at a place, within the sizes that fixed point is proven for.</summary>
internal static class LayerFactory
{
    public static Convolution Convolution(this Weights at, Role role, int inputs, LayerSize size, int stride = 1, int upscale = 1)
    {
        at = at.As(role);
        int subPixels = upscale * upscale;
        var outputs = new Dimension(size.Outputs * subPixels, size.IsExact);
        Parameter weight = at.Get("weight", Filter, outputs, Free(size.Kernel), Free(size.Kernel), inputs);
        (int filters, int side) = (weight.Dimensions[0], weight.Dimensions[1]);
        Weights.Require(side == weight.Dimensions[2] && side % 2 == 1, weight, "its kernel should be an odd square");
        Weights.Require(filters % subPixels == 0, weight, "its outputs should be a multiple of 4");
        bool fits =
            Math.Max(inputs, filters / subPixels) <= Operators.Convolution.MaxInputs
            && (long)side * side * inputs <= Operators.Convolution.MaxDepth;
        Weights.Require(fits, weight, "it is wider than fixed point allows");
        return at.Add(new Convolution(at.Path, weight, at.Get("bias", Bias, filters), stride, upscale));
    }

    /// <summary>
    /// A 1x1 convolution that makes another operator's weights. No convolution reads it, so it may be wider than they allow.
    /// </summary>
    public static Convolution Generator(this Weights at, int inputs, int outputs)
    {
        at = at.As(Role.Generator);
        return at.Add(new Convolution(at.Path, at.Get("weight", Filter, outputs, 1, 1, inputs), at.Get("bias", Bias, outputs)));
    }

    public static DynamicDepthwise DynamicDepthwise(this Weights at, int size) => at.Add(new DynamicDepthwise(at.Path, size));

    public static DepthwiseConvolution Depthwise(this Weights at, int channels, int kernel = 3)
    {
        Parameter weight = at.Get("weight", DepthwiseFilter, Free(kernel), Free(kernel), channels);
        int side = weight.Dimensions[0];
        if (side != weight.Dimensions[1] || side % 2 == 0 || side > DepthwiseConvolution.MaxSize)
            Weights.Require(false, weight, $"its kernel should be an odd square of at most {DepthwiseConvolution.MaxSize}");
        return at.Add(new DepthwiseConvolution(at.Path, weight, at.Get("bias", Bias, channels)));
    }

    public static Gdn Gdn(this Weights at, Role role, int channels, bool inverse)
    {
        at = at.As(role);
        return at.Add(
            new Gdn(at.Path, at.Get("beta_root", GdnBeta, channels), at.Get("gamma_root", GdnGamma, channels, channels), inverse)
        );
    }

    public static LayerNorm LayerNorm(this Weights at, int channels) =>
        at.Add(new LayerNorm(at.Path, at.Get("gain", Gain, channels), at.Get("bias", Bias, channels)));

    public static WindowAttention WindowAttention(this Weights at)
    {
        Parameter bias = at.Get("position_bias", WindowBias, Operators.WindowAttention.Offsets, Operators.WindowAttention.Heads);
        return at.Add(new WindowAttention(at.Path, bias));
    }

    public static LinearAttention LinearAttention(this Weights at, int headChannels) => at.Add(new LinearAttention(at.Path, headChannels));

    /// <summary>Softmax attention over the whole map, in one head.</summary>
    public static SoftmaxAttention GlobalAttention(this Weights at, int channels) => at.Add(new SoftmaxAttention(at.Path, channels));

    /// <summary>Softmax attention in windows, with as many heads as its bias has columns.</summary>
    public static SoftmaxAttention WindowedAttention(this Weights at, int channels, int heads, int sources, bool isShifted)
    {
        Parameter bias = at.Get("position_bias", PositionBias, sources * SoftmaxAttention.Span * SoftmaxAttention.Span, Free(heads));
        heads = bias.Dimensions[1];
        if (channels != 16 * heads && channels != 32 * heads)
            Weights.Require(false, bias, $"its heads should have 16 or 32 of the {channels} channels each");
        return at.Add(new SoftmaxAttention(at.Path, channels / heads, bias, isShifted));
    }
}
