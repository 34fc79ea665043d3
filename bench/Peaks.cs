using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Bench;

/// <summary>The most that a back end does: on a CPU, the register tile on operands in L1; on a GPU, one large 1x1 convolution.</summary>
internal static class Peaks
{
    private const int Rows = 24,
        Depth = 96,
        Repeats = 2000;

    public static IEnumerable<Entry> Of(Executor executor, int threads)
    {
        foreach (NumberFormat format in new[] { NumberFormat.Fixed, NumberFormat.Float })
        {
            string name = $"peak, {(format == NumberFormat.Fixed ? "int16" : "float")}";
            yield return executor.Kernels switch
            {
                CpuKernels<Lanes512> => Tile<Lanes512>(executor, name, format, threads),
                CpuKernels<Lanes256> => Tile<Lanes256>(executor, name, format, threads),
                CpuKernels<Lanes128> => Tile<Lanes128>(executor, name, format, threads),
                _ => Launch(executor, name, new Convolution(name, Zeros(2048, 1, 1, 2048), Zeros(2048)), new Shape(32, 256, 2048, format)),
            };
        }
        yield return Launch(executor, "peak, copy", Pointwise.Of(PointwiseKind.Copy), new Shape(32, 48, 256, NumberFormat.Fixed));
    }

    private static ArrayParameter Zeros(params int[] dimensions) => new("", dimensions, new float[dimensions.Aggregate((a, b) => a * b)]);

    private static Entry Launch(Executor executor, string name, Operator op, Shape input)
    {
        var launch = KernelCase.Of(op, new Call([KernelCase.Placeholder(input)]));
        return new Entry(executor, name, launch.Prepare, input.Format, launch.MultiplyAdds, launch.Bytes);
    }

    private static unsafe Entry Tile<T>(Executor executor, string name, NumberFormat format, int threads)
        where T : unmanaged, ILanes<T>
    {
        int width = 2 * T.Count;
        void Spin(int task)
        {
            var scratch = new Scratch((Rows + width) * Depth + Rows * width);
            int* a = scratch.Take(Rows * Depth),
                b = scratch.Take(Depth * width),
                c = scratch.Take(Rows * width);
            new Span<int>(a, (Rows + width) * Depth).Clear();
            for (int i = 0; i < Repeats; i++)
            {
                if (format == NumberFormat.Fixed)
                    MatrixTile.Multiply<T, FixedVectors<T>>(a, Depth, 1, b, width, c, width, Rows, Depth);
                else
                    MatrixTile.Multiply<T, FloatVectors<T>>(a, Depth, 1, b, width, c, width, Rows, Depth);
            }
        }
        long multiplyAdds = (long)threads * Repeats * Rows * Depth * width * (format == NumberFormat.Fixed ? 2 : 1);
        return new Entry(executor, name, _ => () => WorkerTeam.Of(threads).For(threads, Spin), format, multiplyAdds, 0);
    }
}
