using System.Runtime.InteropServices;

namespace Mlic.Native.Evaluation.Measuring;

internal delegate Parameter ParameterSource(params int[] dimensions);

/// <summary>One operator with the shapes of its arguments, for tests, benchmarks and the tool alike.</summary>
/// <param name="Create">Builds the operator from a source of parameters.</param>
internal sealed record KernelCase(string Name, Func<ParameterSource, Operator> Create, Shape[] Inputs)
{
    public Activation Activation { get; init; }
    public Lattice At { get; init; }
    public Lattice? Residual { get; init; }
    public Step Step { get; init; }

    /// <summary>The only format of the first input, if it has only one. Otherwise it is chosen when the case runs.</summary>
    public NumberFormat? Only { get; init; }

    public bool HasGradient { get; init; } = true;

    public static Tensor Placeholder(Shape shape) => default(Tensor) with { Shape = shape };

    public Call CallOn(Tensor[] inputs) =>
        new(inputs)
        {
            Activation = Activation,
            At = At,
            Step = Step,
        };

    /// <summary>The same case on a corner of its maps, which the scalar reference can get through.</summary>
    public KernelCase Cropped() =>
        this with
        {
            Inputs = Array.ConvertAll(Inputs, shape => shape with { Height = Math.Min(shape.Height, 4), Width = Math.Min(shape.Width, 6) }),
        };

    /// <summary>Fills the inputs with noise, and returns the launch, which does not wait.</summary>
    public Action Prepare(Executor executor, Operator op)
    {
        var random = new Random(1);
        Tensor Noise(Shape shape)
        {
            var values = new float[shape.Size];
            foreach (ref float value in values.AsSpan())
                value = 4 * random.NextSingle() - 2;
            Tensor noise = executor.Upload(shape with { Format = NumberFormat.Float }, MemoryMarshal.Cast<float, int>(values.AsSpan()));
            return shape.Format == NumberFormat.Integer ? executor.Quantize(noise, noise, Step.One) : executor.Convert(noise, shape.Format);
        }
        Tensor[] inputs = Array.ConvertAll(Inputs, Noise);
        Tensor output = executor.Allocate(op.OutputShape(CallOn(inputs)));
        Tensor residual = Residual is { } lattice ? Noise(output.Shape with { Lattice = lattice }) : default;
        return () => executor.Launch(op, CallOn(inputs) with { Residual = residual }, output);
    }
}
