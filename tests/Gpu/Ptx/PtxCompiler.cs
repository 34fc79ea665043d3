using System.Collections.Concurrent;
using System.Reflection;
using ILGPU;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>ILGPU's back ends, with the product's settings and no device.</summary>
internal static class PtxCompiler
{
    private static readonly ConcurrentDictionary<MethodInfo, Lazy<PtxProgram>> Programs = new();

    public static PtxProgram ProgramOf(MethodInfo kernel) =>
        Programs
            .GetOrAdd(kernel, method => new(() => new PtxProgram(ToPtx(method, (CudaArchitecture.SM_80, CudaInstructionSet.ISA_70))[0])))
            .Value;

    public static string[] ToPtx(MethodInfo kernel, params (CudaArchitecture Architecture, CudaInstructionSet Isa)[] targets)
    {
        using Context context = IlgpuDevice.CreateContext();
        return Array.ConvertAll(targets, target =>
        {
            using var backEnd = new PTXBackend(context, target.Architecture, target.Isa, null);
            return ((PTXCompiledKernel)backEnd.Compile(EntryPointDescription.FromExplicitlyGroupedKernel(kernel), default)).PTXAssembly;
        });
    }

    public static string ToOpenCL(MethodInfo kernel)
    {
        using Context context = IlgpuDevice.CreateContext();
        using var backEnd = new CLBackend(
            context,
            new CLCapabilityContext(float16: false, float64: false, genericAddressSpace: true, int64_Atomics: false, subGroups: false),
            CLDeviceVendor.Other,
            CLCVersion.CL20
        );
        return ((CLCompiledKernel)backEnd.Compile(EntryPointDescription.FromExplicitlyGroupedKernel(kernel), default)).Source;
    }
}
