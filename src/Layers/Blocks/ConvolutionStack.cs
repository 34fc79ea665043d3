namespace Mlic.Native.Layers.Blocks;

/// <summary>Convolutions with a GELU between neighbours.</summary>
internal sealed class ConvolutionStack(params Convolution[] layers) : ITransform
{
    public int Outputs => layers[^1].Outputs;

    public IReadOnlyList<Convolution> Layers => layers;

    /// <summary>The layers numbered from 0, however many there are.</summary>
    /// <param name="role">That of the last layer. The others are hidden.</param>
    /// <param name="outputs">The width of the last layer, if its reader decides that.</param>
    public static ConvolutionStack Of(Weights weights, int inputs, IReadOnlyList<LayerSize> sizes, Role role, int? outputs = null)
    {
        var layers = new List<Convolution>();
        for (bool last = false; !last; inputs = layers[^1].Outputs)
        {
            int n = layers.Count;
            last = !weights[n + 1].HasLayer(inDesign: n + 1 < sizes.Count);
            LayerSize size = sizes.ElementAtOrDefault(n);
            size = last && outputs is { } width ? LayerSize.Exact(width, size.Kernel) : size;
            layers.Add(weights[n].Convolution(last ? role : Role.Hidden, inputs, size));
        }
        return new ConvolutionStack([.. layers]);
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
