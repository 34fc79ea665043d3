namespace Mlic.Native.Layers.Blocks;

/// <summary>The plan of a <see cref="ConvolutionStack"/> that changes the resolution.</summary>
/// <param name="Factors">For each layer: 1 keeps the resolution, 2 doubles it and -2 halves it.</param>
internal sealed record ResamplingStack(IReadOnlyList<LayerSize> Sizes, IReadOnlyList<int> Factors)
{
    public ConvolutionStack Build(Weights weights, int inputs)
    {
        var layers = new Convolution[Factors.Count];
        for (int i = 0; i < layers.Length; inputs = layers[i++].Outputs)
        {
            Role role = i < layers.Length - 1 ? Role.Hidden : Role.Projection;
            layers[i] = weights[i].Convolution(role, inputs, Sizes[i], stride: Math.Max(1, -Factors[i]), upscale: Math.Max(1, Factors[i]));
        }
        return new ConvolutionStack(layers);
    }
}
