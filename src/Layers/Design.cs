namespace Mlic.Native.Layers;

/// <summary>A layer's width and kernel size. The width is ignored where the layer's neighbours decide it.</summary>
internal readonly record struct LayerSize(int Outputs, int Kernel = 1);

/// <summary>The sizes of a model that has no weights yet. The layers know how they connect; a design says only how large each is.</summary>
internal abstract record Design
{
    public abstract string Family { get; }

    public ModelTraits Traits { get; init; }

    /// <summary>The contexts that can be switched off.</summary>
    public virtual IReadOnlyList<string> Contexts => [];

    /// <summary>Those that are.</summary>
    public IReadOnlyList<string> Without { get; init; } = [];

    /// <summary>The size of the layer with this name, split at its dots; null if the design leaves that layer out.</summary>
    public LayerSize? SizeOf(string[] path) =>
        path switch
        {
            ["slice", _, var context, ..] when Without.Contains(context) => null,
            ["hyper_prior", _] => new(3),
            _ => Size(path),
        };

    /// <summary>The model's parameters, all zero.</summary>
    public ArrayParameter[] CreateParameters()
    {
        var weights = new Weights(this);
        ModelFamilies.Build(Family, weights);
        return [.. weights.Parameters.Cast<ArrayParameter>()];
    }

    /// <summary>
    /// Parameters that depend on their names alone, and keep activations near 1. They compress nothing, but take as long as
    /// trained ones: for benchmarks and conformance streams.
    /// </summary>
    public ArrayParameter[] CreateSeededParameters()
    {
        ArrayParameter[] parameters = CreateParameters();
        foreach (ArrayParameter parameter in parameters)
        {
            (double centre, double spread) = SeededRange(parameter);
            ulong state = parameter.Name.Aggregate(0xCBF29CE484222325, (hash, letter) => (hash ^ letter) * 0x100000001B3);
            foreach (ref float value in parameter.Values.AsSpan())
            {
                state = state * 6364136223846793005 + 1442695040888963407;
                value = (float)(centre + spread * ((state >> 40) / (double)(1 << 23) - 1));
            }
        }
        return parameters;
    }

    /// <summary><see cref="SizeOf"/> for the layers that are a family's own.</summary>
    protected internal abstract LayerSize? Size(string[] path);

    protected static int Index(string part) => int.Parse(part, System.Globalization.CultureInfo.InvariantCulture);

    /// <summary>The layer of a stack that a name's last part counts.</summary>
    protected static LayerSize? Nth(IReadOnlyList<LayerSize> stack, string part) => Index(part) < stack.Count ? stack[Index(part)] : null;

    private static (double Centre, double Spread) SeededRange(Parameter parameter) =>
        parameter.Name.Split('.') switch
        {
            ["hyper_prior", _, "matrix"] => (-0.4, 0.3),
            [.., "gamma_root"] => (0.02, 0.02),
            [.., "beta_root" or "gain"] => (1, 0.2),
            [.., "position_bias"] => (0, 1),
            [.., "generate", "bias"] => (0, 0.05),
            // SLIC chains thirty residual branches, some of them quadratic in their input.
            [_, _, "spatial" or "channelwise", .., "generate" or "project" or "contract", "weight"] => (0, 0.02),
            [.., "parameters", _, "bias"] => (1, 0.5),
            [var part, .., "weight"] => (
                0,
                (part == "synthesis" ? 0.625 : 1)
                    * Math.Sqrt(3.0 * parameter.Dimensions[parameter.Dimensions.Length == 4 ? 0 : ^1] / parameter.Count)
            ),
            _ => (0, 0.2),
        };
}
