namespace Mlic.Native.Layers.Blocks;

/// <summary>Convolutions with a GELU between neighbours.</summary>
internal sealed class ConvolutionStack(params Convolution[] layers) : ITransform
{
    public int Outputs => layers[^1].Outputs;

    /// <summary>The layers numbered from 0, however many there are.</summary>
    public static ConvolutionStack Of(Weights weights, int inputs, int outputs = Weights.Any)
    {
        var layers = new List<Convolution>();
        for (bool last = false; !last; inputs = layers[^1].Outputs)
        {
            last = !weights[layers.Count + 1].HasLayer;
            layers.Add(weights[layers.Count].Convolution(inputs, last ? outputs : Weights.Any));
        }
        return new ConvolutionStack([.. layers]);
    }

    /// <summary>One layer for each resampling: 1 keeps the resolution, 2 doubles it and -2 halves it.</summary>
    public static ConvolutionStack Resampling(Weights weights, int inputs, params ReadOnlySpan<int> factors)
    {
        var layers = new Convolution[factors.Length];
        for (int i = 0; i < layers.Length; inputs = layers[i++].Outputs)
            layers[i] = weights[i].Convolution(inputs, stride: Math.Max(1, -factors[i]), upscale: Math.Max(1, factors[i]));
        return new ConvolutionStack(layers);
    }

    public Tensor Forward(IOperators ops, Tensor x) => Forward(ops, [x], Lattice.All);

    /// <param name="at">Where the result is wanted. Layers that only 1x1 kernels follow are computed nowhere else.</param>
    public Tensor Forward(IOperators ops, ReadOnlySpan<Tensor> joined, Lattice at, Activation last = Activation.None)
    {
        int firstSparse = layers.Length - 1;
        while (firstSparse > 0 && layers[firstSparse].Size == 1)
            firstSparse--;

        var scope = new Scope(ops);
        Tensor x = default;
        for (int i = 0; i < layers.Length; i++)
            x = layers[i]
                .Forward(
                    ops,
                    i == 0 ? joined : [x],
                    i < layers.Length - 1 ? Activation.Gelu : last,
                    at: i >= firstSparse ? at : Lattice.All
                );
        return scope.Keep(x);
    }
}
