namespace Mlic.Native.Layers.Gated;

/// <summary>The sizes of a new <see cref="GatedLevel"/>.</summary>
/// <param name="Signal">The layer that resamples the signal.</param>
internal readonly record struct LevelSize(LayerSize Signal, int Blocks, BlockSize Block);

/// <summary>One resolution of a transform: both streams are resampled by linear layers, and pass through gated blocks.</summary>
internal sealed class GatedLevel
{
    private readonly Convolution resample;
    private readonly Convolution? carry;
    private readonly List<GatedBlock> blocks = [];

    private GatedLevel(Weights weights, StreamWidths inputs, LevelSize size, int stride, int upscale)
    {
        resample = weights["signal"].Convolution(Role.LinearPath, inputs.Signal, size.Signal, stride, upscale);
        if (inputs.State > 0 && weights["state"].HasLayer(inDesign: size.Blocks > 0))
        {
            var state = new LayerSize(size.Block.State, stride == 2 ? 3 : 1);
            carry = weights["state"].Convolution(Role.Projection, inputs.State, state, stride, upscale);
        }
        Outputs = new(resample.Outputs, carry?.Outputs ?? 0);
        for (int n = 0; weights[n]["filter"].HasLayer(inDesign: n < size.Blocks); Outputs = blocks[n++].Outputs)
            blocks.Add(new GatedBlock(weights[n], Outputs, size.Block));
    }

    public StreamWidths Outputs { get; }

    public static GatedLevel Down(Weights weights, StreamWidths inputs, LevelSize size) =>
        new(weights, inputs, size, stride: 2, upscale: 1);

    public static GatedLevel Up(Weights weights, StreamWidths inputs, LevelSize size) => new(weights, inputs, size, stride: 1, upscale: 2);

    public Streams Resample(IOperators ops, Streams x) => new(resample.Forward(ops, x.Signal), carry?.Forward(ops, x.State) ?? default);

    public Streams Refine(IOperators ops, Streams x)
    {
        foreach (GatedBlock block in blocks)
            x = block.Forward(ops, x);
        return x;
    }
}
