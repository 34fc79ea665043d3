namespace Mlic.Native.Layers.Blocks;

/// <summary>Transforms, one after the other.</summary>
internal sealed class Sequence(int inputs) : ITransform
{
    private readonly List<ITransform> stages = [];

    public int Outputs => stages.Count == 0 ? inputs : stages[^1].Outputs;

    public void Add(ITransform stage) => stages.Add(stage);

    public void Add(Convolution convolution) => Add(new ConvolutionStack(convolution));

    public void Add(Gdn gdn) => Add(new Normalization(gdn));

    public Tensor Forward(IOperators ops, Tensor x)
    {
        foreach (ITransform stage in stages)
            x = stage.Forward(ops, x);
        return x;
    }

    private sealed class Normalization(Gdn gdn) : ITransform
    {
        public int Outputs => gdn.Channels;

        public Tensor Forward(IOperators ops, Tensor x) => gdn.Forward(ops, x);
    }
}
