using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Tests.Kernels;

namespace Mlic.Native.Tests.Gpu;

public class GpuKernelTests
{
    [Theory]
    [MemberData(nameof(KernelHarness.Names), MemberType = typeof(KernelHarness))]
    public void Executed_PTX_equals_the_reference_in_both_thread_orders_and_in_bands(string name)
    {
        using GpuKernels whole = new PtxDevice().Kernels(),
            banded = new PtxDevice(backwards: true).Kernels(bandWords: 1);
        KernelHarness.Check(name, whole, banded);
    }
}
