using System.Collections.Immutable;
using ILGPU;
using ILGPU.Backends;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.IR.Transformations;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>
/// Turns kernels into PTX or OpenCL C. It needs no device. Each entry point gets its kernel's name, for profilers to show.
/// </summary>
internal sealed class KernelCompiler : IDisposable
{
    // Below O2, the operands of inline assembly go through local memory that the assembler cannot see through.
    private readonly Lazy<Context> context = new(() =>
        Context.Create(builder => builder.Optimize(OptimizationLevel.O2).Inlining(InliningMode.Aggressive))
    );

    /// <param name="architecture">86 for sm_86.</param>
    public static bool HasTensorCores(int architecture) => architecture >= 80;

    /// <summary>A driver compiles PTX for any later device too, so two targets serve all: sm_80 for tensor cores, and sm_50.</summary>
    public string ToPtx(GpuKernel kernel, int architecture)
    {
        CudaArchitecture target = HasTensorCores(architecture) ? CudaArchitecture.SM_80 : CudaArchitecture.SM_50;
        using var backEnd = new PTXBackend(context.Value, target, CudaInstructionSet.ISA_70, null!);
        var compiled = (PTXCompiledKernel)Compile(backEnd, kernel);
        return compiled.PTXAssembly.Replace($".entry {compiled.Name}(", $".entry {kernel.Name}(", StringComparison.Ordinal);
    }

    /// <summary>ILGPU's barriers fence only global memory, which would leave every use of local memory a race.</summary>
    public string ToOpenCL(GpuKernel kernel)
    {
        var capabilities = new CLCapabilityContext(
            float16: false,
            float64: false,
            genericAddressSpace: true,
            int64_Atomics: false,
            subGroups: false
        );
        using var backEnd = new CLBackend(context.Value, capabilities, CLDeviceVendor.Other, CLCVersion.CL20);
        var compiled = (CLCompiledKernel)Compile(backEnd, kernel);

        // Some drivers print the number of warnings, of which generated code earns many.
        return "#pragma clang diagnostic ignored \"-Weverything\"\n"
            + compiled
                .Source.Replace(compiled.Name, kernel.Name, StringComparison.Ordinal)
                .Replace("CLK_GLOBAL_MEM_FENCE", "CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE", StringComparison.Ordinal);
    }

    public void Dispose()
    {
        if (context.IsValueCreated)
            context.Value.Dispose();
    }

    /// <summary>
    /// The last pass of O2 moves loads across barriers, and work into loops. ILGPU has no switch for it, and a driver's own compiler
    /// does that job anyway.
    /// </summary>
    private static CompiledKernel Compile(Backend backEnd, GpuKernel kernel)
    {
        SetTransformers(backEnd, [.. Transformers(backEnd).Select(WithoutCodePlacement)]);
        var entry = EntryPointDescription.FromExplicitlyGroupedKernel(kernel.Method);
        return backEnd.Compile(entry, new ILGPU.Runtime.KernelSpecialization(kernel.Threads, kernel.GroupsAtOnce));
    }

    private static Transformer WithoutCodePlacement(Transformer transformer)
    {
        Transformer.Builder builder = Transformer.CreateBuilder(transformer.Configuration);
        foreach (Transformation pass in transformer.Transformations.Where(pass => pass is not CodePlacement))
            builder.Add(pass);
        return builder.ToTransformer();
    }

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "get_KernelTransformers")]
    private static extern ImmutableArray<Transformer> Transformers(Backend backEnd);

    [UnsafeAccessor(UnsafeAccessorKind.Method, Name = "set_KernelTransformers")]
    private static extern void SetTransformers(Backend backEnd, ImmutableArray<Transformer> transformers);
}
