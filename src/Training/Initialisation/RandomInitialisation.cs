using System.Runtime.InteropServices;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training.Initialisation;

/// <summary>
/// Draws a fresh model's weights while running it on photos: each convolution is drawn just before its first use, and scaled
/// to what it is given (Mishkin and Matas 2016).
/// </summary>
internal sealed class RandomInitialisation(CodecModel model, Executor executor, Random random, HashSet<Operator> settled, bool isLinear)
    : IOperators,
        ILatentCoder
{
    private readonly HashSet<Convolution> predictors = [];
    private Tensor latent;
    private Convolution? last;

    public int Mark => executor.Mark;

    /// <param name="linear">Whether to start from <see cref="PcaInitialisation"/>.</param>
    public static void Apply(CodecModel model, Corpus corpus, bool linear, Random random, int threads)
    {
        foreach (DeclaredParameter declared in model.Declarations)
            Preset(declared, random);
        HashSet<Operator> settled = linear
            ? PcaInitialisation.Apply(model, Crop.Mosaic(16, 128, crop => corpus.CutForTraining(crop, random)))
            : [];
        settled.UnionWith(ThumbnailInitialisation.Apply(model));

        using IGradientKernels kernels = Kernels.Cpu.CpuKernels.CreateWithGradients(threads);
        using var executor = new Executor(kernels);
        var start = new RandomInitialisation(model, executor, random, settled, linear);
        Crop photos = Crop.Mosaic(8, 64, crop => corpus.CutForTraining(crop, random));
        start.latent = model.Analysis.Forward(
            start,
            executor.Upload(photos.Shape, MemoryMarshal.Cast<float, int>(photos.Rgb.AsSpan())),
            Step.One
        );
        model.Synthesis.Forward(
            start,
            model.DecodeLatent(start, model.HyperAnalysis.Forward(start, start.latent), Step.One, start),
            Step.One
        );
    }

    public Tensor Apply(Operator op, in Call call)
    {
        if (op is Convolution convolution && settled.Add(op))
        {
            float[] weight = convolution.Weight.Values();
            for (int i = 0; i < weight.Length; i++)
                weight[i] = random.Bell();
            var scales = new WeightScales(convolution);
            scales.Observe(call.Inputs, default, 1);
            scales.Scale(weight, isBias: false);

            var scope = new Scope(executor);
            float deviation = MathF.Sqrt(ChannelMoments.Of(executor.Apply(op, new Call(call.Inputs) { At = call.At })).Squares.Average());
            scope.End();
            TensorPrimitives.Multiply(weight, Deviation(model.LayerOf(op)!) / Math.Max(deviation, 0.2f), weight);
            ((IGradientKernels)executor.Kernels).Refresh(op);
        }
        last = op as Convolution ?? last;
        return executor.Apply(op, call);
    }

    public void Release(int mark, params ReadOnlySpan<Tensor> kept) => executor.Release(mark, kept);

    /// <summary>The layer that has just run made these means and scales: it starts out predicting each channel's usual scale.</summary>
    public Tensor Code(int firstChannel, Prediction prediction, Step step)
    {
        Tensor means = prediction.Means;
        Tensor values = latent.Slice(firstChannel, means.Channels);
        if (predictors.Add(last!))
        {
            float[] bias = last!.Bias.Values(),
                squares = ChannelMoments.Of(executor.Subtract(executor.Mask(values, means.Lattice), means)).Squares;
            for (int i = 0; i < prediction.Scales.Channels; i++)
            {
                // A mixture's components start ever narrower, or they would stay alike.
                float scale = 0.1f + MathF.Sqrt(squares[i % squares.Length]) / (1 + 2 * (i / squares.Length));
                bias[i] =
                    !model.Traits.HasFlag(ModelTraits.LogScales) ? scale
                    : scale < 1 ? MathF.Log(scale)
                    : scale - 1;
            }
        }
        return executor.Mask(values, means.Lattice);
    }

    public void FinishSlice(int index, Tensor slice) { }

    /// <summary>Sets the parameters whose first values depend on no data.</summary>
    private static void Preset(DeclaredParameter declared, Random random)
    {
        (float[] values, int[] dimensions) = (declared.Parameter.Values(), declared.Parameter.Dimensions);
        int rows = dimensions[0],
            columns = values.Length / rows;
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = declared.Kind switch
            {
                ParameterKind.PriorMatrix => (float)Math.Log(Math.Exp(0.95 / dimensions[1]) - 1),
                ParameterKind.PriorBias => random.Between(-0.5, 0.5),
                ParameterKind.GdnBeta or ParameterKind.Gain => 1,
                ParameterKind.GdnGamma when i / columns != i % columns => 0.01f,
                ParameterKind.GdnGamma => declared.Part == Part.Analysis ? 0.2f : 0.05f,

                // Each tap starts out attending to itself, which makes the module a plain 5x5 convolution.
                ParameterKind.WindowBias => i / columns == rows / 2 ? 4 : 0,

                // Near tokens start out counting for more than far ones.
                ParameterKind.PositionBias => -0.5f * Distance(i / columns),
                ParameterKind.Bias when declared.Role == Role.Generator => 0.1f * random.Bell(),
                ParameterKind.DepthwiseFilter => random.Bell() / rows,
                _ => 0,
            };
        }
    }

    /// <summary>From query to key, for a row of a <see cref="SoftmaxAttention"/>'s bias.</summary>
    private static int Distance(int row) =>
        Math.Abs(row % SoftmaxAttention.Span - SoftmaxAttention.Span / 2)
        + Math.Abs(row / SoftmaxAttention.Span % SoftmaxAttention.Span - SoftmaxAttention.Span / 2);

    /// <summary>How large a convolution's output starts. Branches that correct something start near zero.</summary>
    private float Deviation(Layer layer) =>
        layer switch
        {
            { Role: Role.Readout, Part: Part.LatentResidual } or { Role: Role.Correction } => 0.01f,
            { Role: Role.Prediction } => 0.02f,

            // Beside a thumbnail, a faint channel would collapse before anything had learnt to read it.
            { Role: Role.Projection, Part: Part.HyperAnalysis } when model.Layers.Any(each => each.Role == Role.Thumbnail) => 2,
            { Role: Role.Readout, IsInTransform: true } => isLinear ? 0.01f : 0.3f,
            { Role: Role.Readout or Role.Embedding } => 0.5f,
            { Role: Role.LinearPath } when layer.Op == PcaInitialisation.LinearPath(model)[^1] => 0.1f,

            // A mosaic's pooled values are far tamer than one photo's, and a dynamic kernel squares the difference.
            { Role: Role.Summary } => 0.1f,
            { Role: Role.Generator } => 0.001f,
            _ => 1,
        };
}
