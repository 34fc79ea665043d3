using System.Text.RegularExpressions;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Tests.Gpu.Ptx;

namespace Mlic.Native.Tests.Gpu;

public class GpuCompilationTests
{
    [Fact]
    public void Every_kernel_fits_the_least_that_a_device_promises() =>
        Assert.All(
            KernelSet.All(hasTensorCores: true),
            kernel =>
            {
                // Parsing refuses any instruction or declaration that the executor does not know, calls and local arrays included.
                Assert.InRange(PtxDevice.ProgramOf(kernel).Shared.Sum(), 0, 32 << 10);
                Assert.InRange(kernel.Threads, 1, 256);
            }
        );

    [Fact]
    public void Every_OpenCL_barrier_fences_local_memory()
    {
        using var compiler = new KernelCompiler();
        MatchCollection barriers = Regex.Matches(
            string.Concat(KernelSet.All(hasTensorCores: false).Select(compiler.ToOpenCL)),
            @"barrier *\([^;]*;"
        );
        Assert.NotEmpty(barriers);
        Assert.All(barriers, barrier => Assert.Contains("CLK_LOCAL_MEM_FENCE", barrier.Value));
    }

    [SkippableTheory]
    [InlineData(75)]
    [InlineData(86, 90, 120)]
    public void NVIDIAs_assembler_takes_every_kernel_with_no_spill_and_no_stack(params int[] architectures)
    {
        (string ptxas, string nvdisasm) = (Places.Installed("cuda/bin/ptxas"), Places.Installed("cuda/bin/nvdisasm"));
        using var folder = new TemporaryFolder();
        bool hasTensorCores = architectures[0] >= 80;
        Runs.RunTool("kernels", "--ptx", folder.Root, "--target", $"sm_{architectures[0]}").Succeeded();
        string[] names = [.. folder.Names.Select(Path.GetFileNameWithoutExtension)];
        Assert.Equal(
            KernelSet.All(hasTensorCores).Select(kernel => kernel.Name).Order(StringComparer.Ordinal).ToHashSet(),
            names.ToHashSet()
        );
        Assert.Equal(hasTensorCores, names.Contains("direct_product_fixed_mma"));
        foreach ((int architecture, string name) in architectures.SelectMany(architecture => names.Select(name => (architecture, name))))
        {
            string report = Runs.Process(ptxas, ["-v", $"-arch=sm_{architecture}", folder[$"{name}.ptx"], "-o", folder["cubin"]])
                .Succeeded()
                .Error;
            Assert.True(report.Contains(" 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads"), report);
            if (architecture == 86 && Regex.IsMatch(name, "(fused|product)_fixed_mma"))
                Assert.Contains("IMMA.16832", Runs.Process(nvdisasm, [folder["cubin"]]).Succeeded().Output);
        }
    }
}
