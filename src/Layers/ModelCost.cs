namespace Mlic.Native.Layers;

/// <summary>Counts a model's multiply-adds by walking it with shapes alone. Convolutions count as direct ones, not as Winograd's.</summary>
internal sealed class ModelCost : IOperators, ILatentCoder
{
    private long multiplyAdds,
        values;

    public int Mark => 0;

    /// <summary>For a picture of 768x512.</summary>
    public static (double Encode, double Decode) MultiplyAddsPerPixel(CodecModel model)
    {
        var picture = new Shape(512, 768, 3, NumberFormat.Float);
        ModelCost analysis = new(),
            entropy = new(),
            synthesis = new();
        Tensor hyperLatent = model.HyperAnalysis.Forward(analysis, model.Analysis.Forward(analysis, Placeholder(picture), Step.One));
        model.Synthesis.Forward(synthesis, model.DecodeLatent(entropy, hyperLatent, Step.One, entropy), Step.One);
        double pixels = picture.Positions;
        return ((analysis.multiplyAdds + entropy.multiplyAdds) / pixels, (entropy.multiplyAdds + synthesis.multiplyAdds) / pixels);
    }

    /// <summary>The values that decoding computes for each position of the latent, all of which a gradient tape keeps.</summary>
    public static (double EntropyModel, double Synthesis) ValuesPerBlock(CodecModel model)
    {
        ModelCost entropy = new(),
            synthesis = new();
        Tensor hyperLatent = Placeholder(new Shape(1, 1, model.HyperPrior.Channels, NumberFormat.Float)),
            latent = model.DecodeLatent(entropy, hyperLatent, Step.One, entropy);
        model.Synthesis.Forward(synthesis, latent, Step.One);
        return ((double)entropy.values / latent.Shape.Positions, (double)synthesis.values / latent.Shape.Positions);
    }

    public Tensor Apply(Operator op, in Call call)
    {
        Shape shape = op.OutputShape(call);
        multiplyAdds += op.MultiplyAdds(call, shape);
        values += shape.Size;
        return Placeholder(shape);
    }

    public void Release(int mark, params ReadOnlySpan<Tensor> kept) { }

    public Tensor Code(int firstChannel, Prediction prediction, Step step) => prediction.Means;

    public void FinishSlice(int index, Tensor slice) { }

    private static Tensor Placeholder(Shape shape) => default(Tensor) with { Shape = shape };
}
