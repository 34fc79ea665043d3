using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Tests.Gpu.Ptx;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Gpu;

/// <summary>How the products use memory, counted in the PTX executor on one tile of 64 rows by 64 filters.</summary>
public class GpuCostTests(ITestOutputHelper log)
{
    [Fact]
    public void Gathering_large_tiles_has_no_bank_conflict()
    {
        var device = new PtxDevice();
        using var kernels = new GpuKernels(device, 1);
        using var executor = new Executor(kernels);
        ParameterSource parameters = KernelHarness.Parameters(Stress.Typical, new Random(1));
        var op = new Convolution("", parameters(8, 3, 3, 64), parameters(8)).WithLargeTiles();
        Tensor input = executor.Noise(new Shape(8, 8, 64, NumberFormat.Fixed), 1);
        device.Counts = [];
        op.Forward(executor, input);

        PtxCounts gather = device.Counts.Single(pair => pair.Key.Contains("gather")).Value;
        Assert.InRange(gather.SharedLoads, 1, long.MaxValue);
        Assert.Equal(0, gather.BankConflicts);
    }

    [Theory]
    [InlineData("Fixed", 1, false)]
    [InlineData("Fixed", 3, false)]
    [InlineData("Fixed", 1, true)]
    [InlineData("Fixed", 3, true)]
    [InlineData("Float", 1, false)]
    [InlineData("Float", 3, false)]
    public void A_product_wastes_few_multiplications_sectors_and_banks(string format, int size, bool onTensorCores) =>
        Assert.All([ProductForm.Fused, ProductForm.Staged], form =>
        {
            var device = new PtxDevice();
            using var kernels = new GpuKernels(device, 1, new Variant(onTensorCores, onTensorCores, form));
            using var executor = new Executor(kernels);
            ParameterSource parameters = KernelHarness.Parameters(Stress.Typical, new Random(1));
            var op = new Convolution("", parameters(64, size, size, 64), parameters(64));
            int side = op.IsWinograd ? 16 : 8;
            var shape = new Shape(side, side, 64, Enum.Parse<NumberFormat>(format));
            Tensor input = executor.Upload(shape, parameters((int)shape.Size).ToArray());
            device.Counts = [];
            op.Forward(executor, input);

            PtxCounts product = device.Counts.Single(pair => pair.Key.Contains("product") || pair.Key.Contains("fused")).Value;
            double needed = 64.0 * 64 * 64 * (op.IsWinograd ? 16 : 1),
                waste = (double)product.Transactions / product.FewestTransactions;
            log.WriteLine($"{form}: {waste:F2} of the fewest sectors, {product.BankConflicts} conflicts in {product.SharedLoads}");
            Assert.InRange((onTensorCores ? product.TensorMultiplyAdds / 4 : product.MultiplyAdds) / needed, 1, 1.15);
            // A fused product's lane takes its filter's step in several loads, which find their sector in the first-level cache.
            Assert.InRange(
                waste,
                1,
                form == ProductForm.Staged ? 1.01
                    : onTensorCores ? 1.3
                    : 2
            );
            Assert.InRange(product.BankConflicts, 0, form == ProductForm.Staged ? 0 : product.SharedLoads / 100);
        });
}
