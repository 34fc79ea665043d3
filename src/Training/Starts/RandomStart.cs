using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Execution;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training.Starts;

/// <summary>
/// Draws a fresh model's weights while running it on photos: each convolution is drawn just before its first use, and scaled
/// to what it is given (Mishkin and Matas 2016).
/// </summary>
internal sealed class RandomStart(Executor executor, IGradientKernels kernels, Random random, HashSet<Operator> settled, bool isLinear)
    : IOperators,
        ILatentCoder
{
    private readonly HashSet<Convolution> predictors = [];
    private Tensor latent;
    private Convolution? last;
    private bool hasLogScales;

    public int Mark => executor.Mark;

    /// <param name="linear">Whether to start from <see cref="LinearStart"/>.</param>
    public static void Apply(
        CodecModel model,
        IEnumerable<ArrayParameter> parameters,
        Corpus corpus,
        bool linear,
        Random random,
        int threads
    )
    {
        foreach (ArrayParameter parameter in parameters)
            Preset(parameter, random);
        HashSet<Operator> settled = linear
            ? LinearStart.Apply(model, Crop.Mosaic(16, 128, crop => corpus.CutForTraining(crop, random)))
            : [];

        using IGradientKernels kernels = Kernels.Cpu.CpuKernels.CreateWithGradients(threads);
        using var executor = new Executor(kernels);
        var start = new RandomStart(executor, kernels, random, settled, linear)
        {
            hasLogScales = model.Traits.HasFlag(ModelTraits.LogScales),
        };
        Crop photos = Crop.Mosaic(8, 64, crop => corpus.CutForTraining(crop, random));
        start.latent = model.Analysis.Forward(start, executor.Upload(photos.Shape, MemoryMarshal.Cast<float, int>(photos.Rgb.AsSpan())));
        model.Synthesis.Forward(start, model.DecodeLatent(start, model.HyperAnalysis.Forward(start, start.latent), Step.One, start));
    }

    public Tensor Apply(Operator op, in Call call)
    {
        if (op is Convolution convolution && settled.Add(op))
        {
            float[] weight = convolution.Weight.Values();
            for (int i = 0; i < weight.Length; i++)
                weight[i] = random.Bell();
            var units = new WeightUnits(convolution);
            units.Observe(call.Inputs, default, 1);
            units.Scale(weight, isBias: false);

            var scope = new Scope(executor);
            float deviation = MathF.Sqrt(ChannelMoments.Of(executor.Apply(op, new Call(call.Inputs) { At = call.At })).Squares.Average());
            scope.End();
            TensorPrimitives.Multiply(weight, Deviation(op, call) / Math.Max(deviation, 0.2f), weight);
            kernels.Refresh(op);
        }
        last = op as Convolution ?? last;
        return executor.Apply(op, call);
    }

    public void Release(int mark, in Tensor kept) => executor.Release(mark, kept);

    /// <summary>The layer that has just run made these means and scales: it starts out predicting each channel's usual scale.</summary>
    public Tensor Code(int firstChannel, Prediction prediction, Step step)
    {
        Tensor means = prediction.Means;
        Tensor values = latent.Slice(firstChannel, means.Channels);
        if (predictors.Add(last!))
        {
            float[] weight = last!.Weight.Values(),
                bias = last.Bias.Values(),
                squares = ChannelMoments.Of(values).Squares;
            TensorPrimitives.Multiply(weight, 0.02f, weight);
            for (int i = 0; i < prediction.Scales.Channels; i++)
            {
                // A mixture's components start ever narrower, or they would stay alike.
                float scale = 0.1f + MathF.Sqrt(squares[i % squares.Length]) / (1 + 2 * (i / squares.Length));
                bias[i] =
                    !hasLogScales ? scale
                    : scale < 1 ? MathF.Log(scale)
                    : scale - 1;
            }
        }
        return executor.Mask(values, means.Lattice);
    }

    public void FinishSlice(int index, Tensor slice) { }

    /// <summary>Sets the parameters whose start depends on no data.</summary>
    private static void Preset(ArrayParameter parameter, Random random)
    {
        string[] path = parameter.Name.Split('.');
        int rows = parameter.Dimensions[0],
            columns = parameter.Count / rows;
        for (int i = 0; i < parameter.Count; i++)
        {
            parameter.Values[i] = path switch
            {
                ["hyper_prior", _, "matrix"] => (float)Math.Log(Math.Exp(0.95 / parameter.Dimensions[1]) - 1),
                ["hyper_prior", _, "bias"] => random.Between(-0.5, 0.5),
                [.., "beta_root" or "gain"] => 1,
                [var part, .., "gamma_root"] => i / columns != i % columns ? 0.01f
                : part == "analysis" ? 0.2f
                : 0.05f,
                // Each tap starts out attending to itself, which makes the module a plain 5x5 convolution.
                ["slice", .., "position_bias"] => i / columns == rows / 2 ? 4 : 0,
                // Near tokens start out counting for more than far ones.
                [.., "position_bias"] => -0.5f * Distance(i / columns),
                [.., "generate", "bias"] => 0.1f * random.Bell(),
                [.., "weight"] when parameter.Dimensions.Length == 3 => random.Bell() / rows,
                _ => 0,
            };
        }
    }

    /// <summary>From query to key, for a row of a <see cref="SoftmaxAttention"/>'s bias.</summary>
    private static int Distance(int row) =>
        Math.Abs(row % SoftmaxAttention.Span - SoftmaxAttention.Span / 2)
        + Math.Abs(row / SoftmaxAttention.Span % SoftmaxAttention.Span - SoftmaxAttention.Span / 2);

    /// <summary>How large a convolution's output starts. Branches that correct something start near zero.</summary>
    private float Deviation(Operator op, in Call call) =>
        op.Name.Split('.') switch
        {
            _ when call.Activation == Activation.Tanh => 0.01f,
            ["analysis" or "synthesis", .., "second" or "conv" or "contract" or "project"] => isLinear ? 0.01f : 0.3f,
            ["synthesis", "out"] or ["synthesis", "3", "up"] => 0.1f,
            // A mosaic's pooled values are far tamer than one photo's, and a dynamic kernel squares the difference.
            [.., "summarize"] => 0.1f,
            [.., "generate"] => 0.001f,
            [.., "embed" or "mix" or "contract"] => 0.5f,
            _ => 1,
        };
}
