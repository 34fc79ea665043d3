using Mlic.Native.Entropy;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Tests.Gpu.Ptx;

namespace Mlic.Native.Tests.Gpu;

public class TrellisKernelTests
{
    [Theory]
    [InlineData(1, 1, false)]
    [InlineData(1, 150, true)]
    [InlineData(3, 500, false)]
    [InlineData(40, 90, true)]
    public void The_device_chooses_the_hosts_symbols_from_half_to_half(int lanes, int values, bool backwards)
    {
        using GpuKernels kernels = new PtxDevice(backwards: backwards).Kernels();
        Check(kernels, lanes, values);
    }

    internal static void Check(GpuKernels kernels, int lanes, int values)
    {
        using var executor = new Executor(kernels);
        using WorkerTeam team = WorkerTeam.Join(1);
        var random = new Random(values);
        var host = new TrellisQuantiser(lanes);
        var shape = new Shape(1, 1, values, NumberFormat.Integer);
        Tensor states = executor.Upload(shape with { Channels = lanes }, new int[lanes]),
            symbols = executor.Allocate(shape);

        // No value of the second half has a symbol. Odd residuals never lie halfway between two symbols.
        foreach (int widestBin in (int[])[60, 5, 30])
        {
            int[] bins = [.. Enumerable.Range(0, values).Select(_ => random.Next(widestBin))],
                residuals = [.. bins.Select(_ => random.Next(-4 << 16, 4 << 16) | 1)];
            kernels.Lanes.Search(states, executor.Upload(shape, residuals), executor.Upload(shape, bins), symbols);
            host.Choose(bins, residuals, price: 0, team);
            Assert.Equal(residuals, symbols.Words());
        }
    }
}
