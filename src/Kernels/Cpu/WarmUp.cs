using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>Runs each kernel once on a few zeros, so that the JIT has compiled it by the time a picture needs it.</summary>
internal static class WarmUp
{
    private const int Channels = 3 * WindowAttention.Channels;

    public static void Run(bool withFloat)
    {
        using IKernels kernels = CpuKernels.Create(threads: 1);
        using Storage zeros = HostStorage.CopyOf(new int[4 * Channels]),
            results = kernels.Allocate(4 * WindowAttention.Taps * WindowAttention.Channels);
        static Parameter Weights(params int[] dimensions) => new Ones(dimensions);
        void Launch(Operator op, NumberFormat format, int inputs = 1)
        {
            var call = new Call(Enumerable.Repeat(new Tensor(zeros, 0, new Shape(2, 2, Channels, format)), inputs).ToArray())
            {
                Activation = Activation.Gelu,
            };
            op.Dispatch(kernels, call, new Tensor(results, 0, op.OutputShape(call)));
        }

        // In the order in which a codec first needs them.
        foreach (NumberFormat format in withFloat ? [NumberFormat.Float, NumberFormat.Fixed] : new[] { NumberFormat.Fixed })
        {
            Launch(Pointwise.Of(PointwiseKind.Copy), format);
            Launch(new Convolution("", Weights(1, 3, 3, Channels), Weights(1)), format);
            Launch(new Convolution("", Weights(1, 1, 1, Channels), Weights(1)), format);
            if (format == NumberFormat.Fixed)
            {
                Launch(new LayerNorm("", Weights(Channels), Weights(Channels)), format);
                Launch(new WindowAttention("", Weights(WindowAttention.Offsets, WindowAttention.Heads)), format);
                Launch(new DepthwiseConvolution("", Weights(3, 3, Channels), Weights(Channels)), format);
                Launch(new LinearAttention("", 32), format, inputs: 3);
            }
            Launch(new Gdn("", Weights(Channels), Weights(Channels, Channels), inverse: true), format);
        }
    }

    private sealed class Ones(int[] dimensions) : Parameter("", dimensions)
    {
        public override void Read(int start, Span<float> values) => values.Fill(1);
    }
}
