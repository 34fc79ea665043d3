namespace Mlic.Native.Evaluation.Measuring;

/// <summary>The cases that a model makes of the kernels, with its own weights.</summary>
internal sealed class ModelCases : IOperators, ILatentCoder
{
    private readonly List<(Operator Op, KernelCase Case)> cases = [];
    private int stripPositions;

    public int Mark => 0;

    /// <summary>Every distinct launch of coding a 768x512 picture. Of the slices, only the middle one's.</summary>
    /// <param name="stripPositions">Maps are cut to strips of about this size, as the transforms cut them.</param>
    public static IEnumerable<KernelCase> Of(CodecModel model, int stripPositions)
    {
        var recorder = new ModelCases { stripPositions = stripPositions };
        (TileChoice tiles, int analysis) = Encoder.Arithmetic.Fastest(model, 768 * 512);
        Tensor picture = KernelCase.Placeholder(new Shape(512, 768, 3, analysis > 0 ? NumberFormat.Fixed : NumberFormat.Float));
        Tensor latent = recorder.Convert(
            model.Analysis.Forward(TileChoice.Apply(recorder, analysis), picture, Step.One),
            NumberFormat.Float
        );
        Tensor hyperLatent = recorder.Convert(model.HyperAnalysis.Forward(recorder, latent), NumberFormat.Fixed);
        latent = model.DecodeLatent(recorder, hyperLatent, Step.One, recorder, tiles);
        model.Synthesis.Forward(TileChoice.Apply(recorder, tiles.Synthesis), latent, Step.One);
        int middle = model.EntropyModel.SliceWidths.Count / 2;
        return recorder
            .cases.Where(each => (model.LayerOf(each.Op)?.Slice ?? middle) == middle)
            .Select(each => each.Case)
            .DistinctBy(c => c.Name);
    }

    public Tensor Apply(Operator op, in Call call)
    {
        Shape first = call.Inputs[0].Shape,
            output = op.OutputShape(call);
        int rows =
            op.InputRows(0, 1).End < int.MaxValue ? Math.Min(first.Height, Math.Max(32, stripPositions / first.Width & -4)) : first.Height;
        string kind = op switch
        {
            Convolution c => $"conv {c.Size}x{c.Size}{(c.Stride > 1 ? " down" : c.Upscale > 1 ? " up" : "")}",
            Pointwise => op.Name,
            _ => op.GetType().Name,
        };
        string name =
            $"{kind} {first.Format} {first.Width}x{rows} {(op is Convolution ? call.Channels : first.Channels)}>{output.Channels}";
        Shape[] inputs = Array.ConvertAll(call.Inputs.ToArray(), input => input.Shape with { Height = Math.Min(input.Height, rows) });
        var recorded = new KernelCase(name.ToLowerInvariant() + (call.At == Lattice.All ? "" : " half"), _ => op, inputs)
        {
            Activation = call.Activation,
            At = call.At,
            Residual = call.Residual.Channels > 0 ? call.Residual.Lattice : null,
            Step = Step.One,
            Only = first.Format,
        };
        cases.Add((op, recorded));
        return KernelCase.Placeholder(output);
    }

    public Tensor Code(int firstChannel, Prediction prediction, Step step)
    {
        this.ScaleIndices(prediction.Scales, step);
        return this.Dequantize(this.Quantize(prediction.Means, prediction.Means, step), prediction.Means, step);
    }

    public void Release(int mark, params ReadOnlySpan<Tensor> kept) { }

    public void FinishSlice(int index, Tensor slice) { }
}
