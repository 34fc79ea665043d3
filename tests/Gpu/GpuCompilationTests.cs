using ILGPU.Runtime.Cuda;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Tests.Gpu.Ptx;

namespace Mlic.Native.Tests.Gpu;

public class GpuCompilationTests
{
    [Fact]
    public void Every_kernel_compiles_from_SM_60_to_SM_90_with_no_call_and_no_local_memory()
    {
        CudaArchitecture[] architectures =
        [
            CudaArchitecture.SM_60,
            CudaArchitecture.SM_61,
            CudaArchitecture.SM_70,
            CudaArchitecture.SM_75,
            CudaArchitecture.SM_80,
            CudaArchitecture.SM_86,
            CudaArchitecture.SM_89,
            CudaArchitecture.SM_90,
        ];
        foreach (GpuKernel kernel in KernelSet.All)
        {
            // Parsing refuses any instruction or declaration that the executor does not know, calls and local memory included.
            PtxProgram[] programs = Array.ConvertAll(
                PtxCompiler.ToPtx(kernel.Method, [.. architectures.Select(architecture => (architecture, CudaInstructionSet.ISA_78))]),
                ptx => new PtxProgram(ptx)
            );
            Assert.All(programs, program =>
                Assert.Equal(PtxCompiler.ProgramOf(kernel.Method).Code.Select(i => i.Code), program.Code.Select(i => i.Code))
            );

            // The least that OpenCL promises.
            Assert.InRange(programs[0].Shared.Sum(), 0, 32 << 10);
            Assert.InRange(kernel.Threads, 1, 256);
        }
    }

    [SkippableFact]
    public void Every_kernel_compiles_to_OpenCL_C_that_clang_accepts()
    {
        string clang = Places.Program("clang");
        using var folder = new TemporaryFolder();
        string[] files =
        [
            .. KernelSet.All.Select(kernel =>
                folder.Write($"{kernel.Name}.cl", System.Text.Encoding.UTF8.GetBytes(PtxCompiler.ToOpenCL(kernel.Method)))
            ),
        ];
        Runs.Process(clang, ["-cl-std=CL2.0", "-target", "spir64", "-Xclang", "-finclude-default-header", "-fsyntax-only", .. files])
            .Succeeded();
    }
}
