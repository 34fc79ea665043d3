using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Reference;

namespace Mlic.Native.Evaluation.Measuring;

/// <summary>What the inputs and weights of a case are filled with.</summary>
internal enum Stress
{
    /// <summary>Values near 1.</summary>
    Typical,

    /// <summary>Every magnitude from the least to the limit, changing from position to position.</summary>
    Wide,

    /// <summary>The limit with random signs, against weights near their own limit.</summary>
    Extreme,

    /// <summary>Equal values against equal weights, which is where Cauchy-Schwarz is tight.</summary>
    Aligned,

    Zero,
}

/// <summary>
/// Runs a case on a back end and on the reference, with guard words around every stored position, and compares all of it.
/// </summary>
internal static class KernelHarness
{
    private const int Guard = 0x7F5A5A5A,
        Margin = 96,
        Gap = 3,
        AlignedGap = 4,
        ChecksumParts = 3;

    /// <summary>Null if every back end gives the reference's result; if not, the first difference.</summary>
    /// <param name="only">Null is every kind of values.</param>
    public static string? Fault(KernelCase test, IKernels[] backEnds, Stress? only = null)
    {
        (NumberFormat Format, Stress Stress)[] runs =
        [
            .. Enum.GetValues<Stress>().Select(stress => (NumberFormat.Fixed, stress)),
            (NumberFormat.Float, Stress.Typical),
            (NumberFormat.Float, Stress.Zero),
        ];
        foreach ((NumberFormat format, Stress stress) in runs)
        {
            if ((test.Only ?? format) != format || (only ?? stress) != stress)
                continue;
            Operator op = test.Create(Parameters(stress, new Random(1)));
            (int[] expected, NumberFormat result, int checksum) = Run(new ReferenceKernels(), test, op, format, stress);
            foreach (IKernels kernels in backEnds)
            {
                (int[] actual, _, int actualChecksum) = Run(kernels, test, op, format, stress);
                bool exact = format == NumberFormat.Fixed || result != NumberFormat.Float;
                if (
                    (Difference(expected, actual, exact) ?? (exact && checksum != actualChecksum ? "the checksum differs" : null)) is
                    { } fault
                )
                    return $"{test.Name}, {format}, {stress}, on {kernels.Name}"
                        + (kernels is GpuKernels gpu ? $", {gpu.Variant}: {fault}" : $": {fault}");
            }
        }
        return null;
    }

    /// <summary>The fault of each of a back end's variants that has one.</summary>
    public static IEnumerable<string> FaultsOfVariants(KernelCase test, IKernels kernels)
    {
        GpuKernels? gpu = test.Create(Parameters(Stress.Zero, new Random(1))) is Convolution or Gdn ? kernels as GpuKernels : null;
        foreach (Variant variant in gpu is null ? [default] : Variant.Each(gpu.Traits.HasTensorCores))
        {
            gpu?.Variant = variant;
            if (Fault(test, [kernels]) is { } fault)
                yield return fault;
        }
    }

    public static ParameterSource Parameters(Stress stress, Random random) =>
        dimensions =>
        {
            int count = dimensions.Aggregate((a, b) => a * b),
                row = dimensions.Length == 1 ? 1 : count / dimensions[0];
            var values = new float[count];
            double rowScale = 1;
            for (int i = 0; i < count; i++)
            {
                rowScale = i % row == 0 ? Math.Pow(2, random.Next(-40, 12)) : rowScale;
                values[i] = (float)(
                    stress switch
                    {
                        Stress.Wide => rowScale * (2 * random.NextDouble() - 1),
                        Stress.Extreme => (Parameter.MagnitudeLimit - 1) * (2 * random.Next(2) - 1),
                        Stress.Aligned => 0.999 / Math.Sqrt(row),
                        _ => dimensions.Length == 1 ? 0.5 + random.NextDouble() : (2 * random.NextDouble() - 1) * 1.5 / Math.Sqrt(row),
                    }
                );
            }
            return new ArrayParameter("", dimensions, values);
        };

    private static (int[] Memory, NumberFormat Format, int Checksum) Run(
        IKernels kernels,
        KernelCase test,
        Operator op,
        NumberFormat format,
        Stress stress
    )
    {
        var random = new Random(2);
        Tensor[] inputs = Array.ConvertAll(test.Inputs, shape =>
            Filled(kernels, shape.Format == NumberFormat.Integer ? shape : shape with { Format = format }, stress, random)
        );
        Call call = test.CallOn(inputs);
        Shape shape = op.OutputShape(call);
        Tensor residual = test.Residual is { } lattice ? Filled(kernels, shape with { Lattice = lattice }, stress, random) : default;
        Tensor output = Guarded(kernels, shape, stress);
        op.Dispatch(kernels, call with { Residual = residual }, output);

        var memory = new int[WordsFor(shape)];
        output.Storage.Read(0, memory);
        Tensor parts = new(kernels.Allocate(ChecksumParts), 0, new Shape(1, 1, ChecksumParts, NumberFormat.Integer));
        var sums = new int[ChecksumParts];
        kernels.Checksum(output, parts);
        parts.Read(sums);
        foreach (Tensor tensor in inputs.Append(output).Append(parts).Append(residual).Where(tensor => tensor.Exists))
            tensor.Storage.Dispose();
        return (memory, shape.Format, sums.Aggregate((a, b) => a + b));
    }

    private static int WordsFor(Shape shape) => shape.Positions * (shape.Channels + AlignedGap) + 2 * Margin;

    /// <summary>Kernels may load aligned fours of channels at once. So a tensor lies so if it can, under all stresses but one.</summary>
    private static Tensor Guarded(IKernels kernels, Shape shape, Stress stress)
    {
        Storage storage = kernels.Allocate(WordsFor(shape));
        storage.Write(0, [.. Enumerable.Repeat(Guard, WordsFor(shape))]);
        return shape.Channels % 4 == 0 && stress != Stress.Aligned
            ? new Tensor(storage, Margin + 4, shape) { Stride = shape.Channels + AlignedGap }
            : new Tensor(storage, Margin + 1, shape) { Stride = shape.Channels + Gap };
    }

    private static Tensor Filled(IKernels kernels, Shape shape, Stress stress, Random random)
    {
        var words = new int[shape.Size];
        int shift = 0;
        for (int i = 0; i < words.Length; i++)
        {
            shift = i % shape.Channels == 0 ? random.Next(29) : shift;
            int word = stress switch
            {
                Stress.Typical => random.Next(-3 * FixedPoint.One, 3 * FixedPoint.One),
                Stress.Wide => random.Next(-FixedPoint.Limit, FixedPoint.Limit) >> shift,
                Stress.Extreme => FixedPoint.Limit * (2 * random.Next(2) - 1),
                Stress.Aligned => -(int)(FixedPoint.Limit / Math.Sqrt(shape.Channels)) >> (shift & 8),
                _ => 0,
            };
            words[i] =
                shape.Format == NumberFormat.Float ? FloatArithmetic.Word(word / 65535.3f)
                : shape.Format == NumberFormat.Fixed ? word
                : stress == Stress.Typical ? word >> 14
                : 4 * word;
        }
        Tensor tensor = Guarded(kernels, shape, stress);
        tensor.Write(words);
        return tensor;
    }

    private static string? Difference(int[] expected, int[] actual, bool exact)
    {
        double meanSquare = expected.Where(word => word != Guard).Average(word => Math.Pow(FloatArithmetic.Real(word), 2));
        double tolerance = 1e-4 * (0.01 + Math.Sqrt(meanSquare));
        for (int i = 0; i < expected.Length; i++)
        {
            bool same =
                expected[i] == actual[i]
                || (
                    !exact
                    && expected[i] != Guard
                    && Math.Abs(FloatArithmetic.Real(expected[i]) - FloatArithmetic.Real(actual[i])) <= tolerance
                );
            if (!same)
                return $"word {i} of its guarded memory is {Show(actual[i])}, not {Show(expected[i])}";
        }
        return null;

        string Show(int word) =>
            word == Guard ? "untouched"
            : exact ? $"{word}"
            : $"{FloatArithmetic.Real(word)}";
    }
}
