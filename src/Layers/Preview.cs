namespace Mlic.Native.Layers;

/// <summary>
/// Gives a reduced picture from the first slices of a latent in steps, with no synthesis. It is linear: one filter, and for the largest
/// picture a second sub-pixel layer.
/// </summary>
internal sealed class Preview : IPictureTransform
{
    private readonly Convolution first;
    private readonly Convolution? second;

    private Preview(Weights weights, int scale, IReadOnlyList<int> sliceWidths, int inputs)
    {
        Scale = scale;
        inputs = weights[0].InputsOfLayer(inDesign: inputs);
        Slices = Enumerable.Range(1, sliceWidths.Count).FirstOrDefault(count => sliceWidths.Take(count).Sum() >= inputs, sliceWidths.Count);
        LayerSize colours = LayerSize.Exact(3);
        first = weights[0]
            .Convolution(
                Role.LinearPath,
                sliceWidths.Take(Slices).Sum(),
                scale == 4 ? new(12, 3) : colours with { Kernel = 3 },
                upscale: scale == 16 ? 1 : 2
            );
        second = scale == 4 ? weights[1].Convolution(Role.LinearPath, first.Outputs, colours, upscale: 2) : null;
    }

    /// <summary>Those that a model can have a preview for.</summary>
    public static int[] Scales { get; } = [16, 8, 4];

    /// <summary>Each pixel stands for a square with this side.</summary>
    public int Scale { get; }

    public int Slices { get; }

    public int Inputs => first.Inputs;

    public int Outputs => 3;

    /// <summary>Those that a model has.</summary>
    /// <param name="inDesign">The channels that each of a new model's reads.</param>
    public static Preview[] All(Weights weights, IReadOnlyList<int> sliceWidths, IReadOnlyList<int> inDesign) =>
        [
            .. Scales
                .Select((scale, n) => (Scale: scale, Inputs: inDesign.ElementAtOrDefault(n)))
                .Where(each => weights[each.Scale][0].HasLayer(inDesign: each.Inputs > 0))
                .Select(each => new Preview(weights[each.Scale], each.Scale, sliceWidths, each.Inputs)),
        ];

    public Tensor Forward(IOperators ops, Tensor x, Step step)
    {
        Tensor filtered = first.Forward(ops, ops.Multiply(x, step));
        return second?.Forward(ops, filtered) ?? filtered;
    }
}
