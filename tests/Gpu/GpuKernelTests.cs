using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Tests.Kernels;

namespace Mlic.Native.Tests.Gpu;

public class GpuKernelTests
{
    [Theory]
    [MemberData(nameof(CpuKernelTests.Names), MemberType = typeof(CpuKernelTests))]
    public void Executed_PTX_equals_the_reference_in_every_variant_and_backwards_in_bands(string name)
    {
        using GpuKernels whole = new PtxDevice().Kernels(),
            banded = new(new PtxDevice(backwards: true), 1, new Variant(true, true, ProductForm.Staged), bandWords: 1);
        Assert.Empty(KernelHarness.FaultsOfVariants(EdgeCases.All[name], whole));
        Assert.Null(KernelHarness.Fault(EdgeCases.All[name], [banded], Stress.Wide));
    }

    /// <summary>The harness gives each input a storage of its own, which takes the other path: a copy.</summary>
    [Theory]
    [InlineData("conv 1x1 joined on a lattice")]
    [InlineData("conv 3x3 joined on a lattice")]
    public void Inputs_from_one_pool_are_joined_without_a_copy(string name)
    {
        KernelCase test = EdgeCases.All[name];
        Operator op = test.Create(KernelHarness.Parameters(Stress.Typical, new Random(1)));
        int[] Run(IKernels kernels)
        {
            var random = new Random(2);
            using var executor = new Executor(kernels);
            Tensor Noise(Shape shape) =>
                executor.Upload(
                    shape with
                    {
                        Format = NumberFormat.Fixed,
                    },
                    [.. new int[shape.Size].Select(_ => random.Next(-99_999, 99_999))]
                );
            return executor.Apply(op, test.CallOn(Array.ConvertAll(test.Inputs, Noise))).Words();
        }
        using IKernels cpu = CpuKernels.Create(1);
        Assert.All(
            Variant.Each(hasTensorCores: true),
            variant =>
            {
                var device = new PtxDevice();
                using var gpu = new GpuKernels(device, 1, variant);
                Assert.Equal(Run(cpu), Run(gpu));
                Assert.DoesNotContain(device.Launched, kernel => kernel is "join" or "pointwise_fixed");
            }
        );
    }
}
