using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Evaluation.Measuring;

/// <summary>The most that a back end does: on a CPU, the register tile on operands in L1; on a GPU, one large 1x1 convolution.</summary>
internal static class Peaks
{
    private const int Rows = 24,
        Depth = 96,
        Repeats = 2000;

    public static IEnumerable<Workload> Of(IKernels kernels, int threads)
    {
        foreach (NumberFormat format in (NumberFormat[])[NumberFormat.Fixed, NumberFormat.Float])
        {
            string name = $"peak, {(format == NumberFormat.Fixed ? "int16" : "float")}";
            IEnumerable<Workload> peaks = kernels switch
            {
                CpuKernels<Lanes512> => [Tile<Lanes512>(name, format, threads)],
                CpuKernels<Lanes256> => [Tile<Lanes256>(name, format, threads)],
                CpuKernels<Lanes128> => [Tile<Lanes128>(name, format, threads)],
                _ => Launches(kernels, name, p => new Convolution(name, p(1536, 1, 1, 1536), p(1536)), new Shape(32, 128, 1536, format)),
            };
            foreach (Workload peak in peaks.Where(peak => peak.Variant?.Form != ProductForm.Fused))
                yield return peak;
        }
        var copied = new Shape(kernels is GpuKernels ? 512 : 32, 48, 256, NumberFormat.Fixed);
        yield return Launches(kernels, "peak, copy", _ => Pointwise.Of(PointwiseKind.Copy), copied).Single();
    }

    private static IEnumerable<Workload> Launches(IKernels kernels, string name, Func<ParameterSource, Operator> create, Shape input) =>
        Workload.Of(new KernelCase(name, create, [input]), kernels).Select(workload => workload with { Case = null });

    private static unsafe Workload Tile<T>(string name, NumberFormat format, int threads)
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
                    MatrixTile.MultiplyPanel<T, FixedVectors<T>>(a, Depth, b, c, width, Rows, Depth, isNarrow: false, b);
                else
                    MatrixTile.Multiply<T, FloatVectors<T>>(a, Depth, 1, b, width, c, width, Rows, Depth);
            }
        }
        long multiplyAdds = (long)threads * Repeats * Rows * Depth * width * (format == NumberFormat.Fixed ? 2 : 1);
        return new Workload(name, _ => SpinAll, format, multiplyAdds, 0);

        // The back end under test keeps this team's threads alive.
        void SpinAll()
        {
            using WorkerTeam team = WorkerTeam.Join(threads);
            team.For(threads, Spin);
        }
    }
}
