using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Tests.Kernels;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Gpu;

/// <summary>The counts in docs/gpu.md. Each case fills one group's 128 rows, and counts all the launches of its operator.</summary>
public class GpuCostTests(ITestOutputHelper log)
{
    [Theory]
    [InlineData("Fixed", 1, 1)]
    [InlineData("Fixed", 3, 1)]
    [InlineData("Fixed", 5, 1)]
    [InlineData("Float", 1, 1)]
    [InlineData("Float", 3, 1)]
    [InlineData("Float", 3, 2)]
    public void A_convolution_of_192_channels_reuses_what_it_loads(string format, int size, int stride)
    {
        var device = new PtxDevice();
        using GpuKernels kernels = device.Kernels();
        using var executor = new Executor(kernels);
        ParameterSource parameters = KernelHarness.Parameters(Stress.Typical, new Random(1));
        var op = new Convolution("", parameters(192, size, size, 192), parameters(192), stride);
        int side = op.IsWinograd ? 2 : stride;
        var shape = new Shape(8 * side, 16 * side, 192, Enum.Parse<NumberFormat>(format));
        Tensor input = executor.Upload(shape, parameters((int)shape.Size).ToArray());
        device.Counts = [];
        op.Forward(executor, input);

        // Multiplications outside the product are overhead, and earn no credit.
        PtxCounts[] all = [.. device.Counts.Values];
        double multiplyAdds = 128.0 * 192 * 192 * (op.IsWinograd ? 16 : size * size);
        Assert.InRange(device.Counts.Single(pair => pair.Key.Contains("product")).Value.MultiplyAdds / multiplyAdds, 1, 1.1);
        double perShared = multiplyAdds / all.Sum(c => c.SharedLoads),
            perGlobal = multiplyAdds / all.Sum(c => c.GlobalLoads);
        double waste = (double)all.Sum(c => c.Transactions) / all.Sum(c => c.FewestTransactions);
        log.WriteLine(
            $"| {size}x{size}{(stride > 1 ? ", stride 2" : "")} | {format} | {multiplyAdds:N0} | {perShared:F1} | "
                + $"{perGlobal:F1} | {all.Sum(c => c.Transactions):N0} | {waste:F2} | {all.Sum(c => c.BankConflicts)} |"
        );
        Assert.InRange(perShared, 4, 100);
        Assert.InRange(perGlobal, 16, 1000);
        Assert.InRange(waste, 1, 1.15);
        Assert.Equal(0, all.Sum(c => c.BankConflicts));
    }
}
