using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>Runs each kernel once on a few zeros, so that the JIT has compiled it by the time a picture needs it.</summary>
internal static class WarmUp
{
    /// <summary>The filters fill whole panels and start another, since those run different code.</summary>
    private const int Channels = 64,
        Filters = 33;

    /// <summary>Those that the newest built-in model decodes with, in the order of their first use.</summary>
    private static readonly PointwiseKind[] Formulas =
    [
        PointwiseKind.Dequantize,
        PointwiseKind.Positive,
        PointwiseKind.ScaleIndex,
        PointwiseKind.Magnitude,
        PointwiseKind.Add,
        PointwiseKind.Copy,
        PointwiseKind.MultiplyByStep,
        PointwiseKind.Gate,
        PointwiseKind.Subtract,
    ];

    /// <summary>Returns at once. The two threads share no kernel code, so neither waits for a method that the other is compiling.</summary>
    public static void Start(bool withFloat)
    {
        new Thread(() =>
        {
            new Thread(Contexts) { IsBackground = true }.Start();
            if (withFloat)
                Products(NumberFormat.Float);
            Products(NumberFormat.Fixed);
        })
        {
            IsBackground = true,
        }.Start();
    }

    private static void Products(NumberFormat format)
    {
        foreach (int size in (ReadOnlySpan<int>)[5, 3, 1])
            Launch(new Convolution("", new Ones(Filters, size, size, Channels), new Ones(Filters)), format);
    }

    private static void Contexts()
    {
        foreach (PointwiseKind kind in Formulas)
            Launch(Pointwise.Of(kind), NumberFormat.Fixed, inputs: 2);
        Launch(new LinearAttention("", 32), NumberFormat.Fixed, inputs: 3);
    }

    private static void Launch(Operator op, NumberFormat format, int inputs = 1)
    {
        using IKernels kernels = CpuKernels.Create(threads: 1);
        using Storage zeros = HostStorage.CopyOf(new int[4 * Channels]),
            results = kernels.Allocate(4 * Channels);
        var x = new Tensor(zeros, 0, new Shape(2, 2, Channels, format));
        ReadOnlySpan<Tensor> operands = [x, x, x];
        var call = new Call(operands[..inputs]) { Activation = Activation.Gelu, Step = Step.One };
        op.Dispatch(kernels, call, new Tensor(results, 0, op.OutputShape(call)));
    }

    private sealed class Ones(params int[] dimensions) : Parameter("", dimensions)
    {
        public override void Read(int start, Span<float> values)
        {
            foreach (ref float value in values)
                value = 1;
        }
    }
}
