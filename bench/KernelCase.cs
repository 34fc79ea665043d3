using System.Runtime.InteropServices;

namespace Mlic.Native.Bench;

/// <summary>One operator with the shapes that a model gives it.</summary>
internal sealed record KernelCase(
    Operator Op,
    Shape[] Inputs,
    Shape? Residual,
    Activation Activation,
    Lattice At,
    Shape Output,
    long MultiplyAdds
)
{
    /// <summary>Rows that a transform's operators are timed on, as they run in strips.</summary>
    private const int StripRows = 32;

    public NumberFormat Format => Inputs[0].Format;

    public long Bytes => 4 * (Inputs.Sum(shape => shape.Size) + (Residual?.Size ?? 0) + Output.Size);

    public string Name
    {
        get
        {
            string kind = Op switch
            {
                Convolution c => $"conv {c.Size}x{c.Size}{(c.Stride > 1 ? " down" : c.Upscale > 1 ? " up" : "")}",
                Pointwise => Op.Name,
                _ => Op.GetType().Name,
            };
            int inputs = Op is Convolution ? Inputs.Sum(s => s.Channels) : Inputs[0].Channels;
            return $"{kind} {Format} {Inputs[0].Width}x{Inputs[0].Height} {inputs}>{Output.Channels}".ToLowerInvariant()
                + (At == Lattice.All ? "" : " half");
        }
    }

    /// <summary>Every distinct launch of coding a 768x512 picture. Of the slices, only the middle one's.</summary>
    public static IEnumerable<KernelCase> Of(CodecModel model)
    {
        var recorder = new Recorder();
        Tensor hyperLatent = model.HyperAnalysis.Forward(
            recorder,
            model.Analysis.Forward(recorder, Placeholder(new Shape(512, 768, 3, NumberFormat.Float)))
        );
        model.Synthesis.Forward(
            recorder,
            model.DecodeLatent(recorder, recorder.Convert(hyperLatent, NumberFormat.Fixed), Step.One, recorder)
        );
        int middle = model.EntropyModel.SliceWidths.Count / 2;
        return recorder.Cases.Where(c => (model.LayerOf(c.Op)?.Slice ?? middle) == middle).DistinctBy(c => c.Name);
    }

    /// <summary>Fills the inputs with noise, and returns the launch.</summary>
    public Action Prepare(Executor executor)
    {
        var random = new Random(1);
        Tensor Noise(Shape shape)
        {
            float[] values = [.. Enumerable.Range(0, (int)shape.Size).Select(_ => 4 * random.NextSingle() - 2)];
            Tensor noise = executor.Upload(shape with { Format = NumberFormat.Float }, MemoryMarshal.Cast<float, int>(values.AsSpan()));
            return shape.Format == NumberFormat.Integer ? executor.Quantize(noise, noise, Step.One) : executor.Convert(noise, shape.Format);
        }
        Tensor[] inputs = Array.ConvertAll(Inputs, Noise);
        Tensor residual = Residual is { } shape ? Noise(shape) : default,
            output = executor.Allocate(Output);
        return () =>
        {
            executor.Launch(
                Op,
                new Call(inputs)
                {
                    Activation = Activation,
                    Residual = residual,
                    At = At,
                    Step = Step.One,
                },
                output
            );
            executor.Kernels.Synchronize();
        };
    }

    public static KernelCase Of(Operator op, in Call call)
    {
        int rows = call.Inputs[0].Height > 2 * StripRows && op.InputRows(0, 1).End < int.MaxValue ? StripRows : call.Inputs[0].Height;
        Tensor[] inputs = Array.ConvertAll(call.Inputs.ToArray(), input =>
            Placeholder(input.Shape with { Height = Math.Min(input.Height, rows) })
        );
        var strip = new Call(inputs) { At = call.At };
        Shape output = op.OutputShape(strip);
        Shape? residual = call.Residual.Channels > 0 ? call.Residual.Shape with { Height = output.Height } : null;
        return new KernelCase(
            op,
            Array.ConvertAll(inputs, input => input.Shape),
            residual,
            call.Activation,
            call.At,
            output,
            op.MultiplyAdds(strip, output)
        );
    }

    public static Tensor Placeholder(Shape shape) => default(Tensor) with { Shape = shape };

    private sealed class Recorder : IOperators, ILatentCoder
    {
        public List<KernelCase> Cases { get; } = [];

        public int Mark => 0;

        public Tensor Apply(Operator op, in Call call)
        {
            Cases.Add(Of(op, call));
            return Placeholder(op.OutputShape(call));
        }

        public Tensor Code(int firstChannel, Prediction prediction, Step step)
        {
            (Tensor means, Tensor scales) = (prediction.Means, prediction.Scales);
            this.ScaleIndices(scales, step);
            return this.Dequantize(this.Quantize(means, means, step), means, step);
        }

        public void Release(int mark, in Tensor kept) { }

        public void FinishSlice(int index, Tensor slice) { }
    }
}
