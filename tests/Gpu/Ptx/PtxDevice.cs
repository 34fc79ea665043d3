using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Reference;

namespace Mlic.Native.Tests.Gpu.Ptx;

/// <summary>A GPU that executes each kernel's real PTX in software, behind the launch code that hardware gets.</summary>
internal sealed class PtxDevice(bool backwards = false, bool hasTensorCores = true) : IGpuDevice
{
    private static readonly KernelCompiler Compiler = new();
    private static readonly Dictionary<GpuKernel, PtxProgram> Programs = [];

    public GpuTraits Traits => new(Name, MemoryBytes: 1 << 29, hasTensorCores);

    public string Name => $"executed PTX, {(backwards ? "backwards" : "forwards")}";

    /// <summary>If it is set, gets the counts of each kernel that runs.</summary>
    public Dictionary<string, PtxCounts> Counts { get; set; }

    public HashSet<string> Launched { get; } = [];

    public long LargestAllocation { get; private set; }

    /// <summary>What <c>mlic kernels --ptx</c> writes for sm_86, parsed.</summary>
    public static PtxProgram ProgramOf(GpuKernel kernel)
    {
        lock (Programs)
            return CollectionsMarshal.GetValueRefOrAddDefault(Programs, kernel, out _) ??= new PtxProgram(Compiler.ToPtx(kernel, 86));
    }

    public GpuKernels Kernels(int bandWords = GpuKernels.DefaultBandWords) =>
        new(this, threads: 1, new Variant(hasTensorCores, hasTensorCores), bandWords);

    public Storage Allocate(long words)
    {
        LargestAllocation = Math.Max(LargestAllocation, words);
        var garbage = new int[words];
        Array.Fill(garbage, 0x7FC0BAD1);
        return new ArrayStorage(garbage);
    }

    public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
        where TArguments : unmanaged
    {
        Launched.Add(kernel.Name);
        Run(kernel, groups, bindings, arguments, only: null, issued: null);
    }

    /// <param name="only">If given, the groups to run.</param>
    public void Run<TArguments>(
        GpuKernel<TArguments> kernel,
        int groups,
        in Bindings bindings,
        in TArguments arguments,
        IEnumerable<int> only,
        WarpInstructions issued
    )
        where TArguments : unmanaged
    {
        PtxProgram program = ProgramOf(kernel);
        Region[] regions = [bindings.Input, bindings.Other, bindings.Output, bindings.Parameters, bindings.Work, bindings.Tables];
        var memory = new GlobalMemory(regions);

        // ILGPU passes a view as a pointer and a length.
        ulong[] views = [.. regions.SelectMany((region, n) => new[] { memory.AddressOf(n), (ulong)region.Length })];
        byte[] parameters =
        [
            .. MemoryMarshal.AsBytes(views.AsSpan()),
            .. MemoryMarshal.AsBytes(new ReadOnlySpan<TArguments>(in arguments)),
        ];
        Assert.Equal(program.ParameterBytes, parameters.Length);
        Assert.InRange(groups, 1, int.MaxValue);
        PtxCounts counts = Counts is null
            ? null
            : CollectionsMarshal.GetValueRefOrAddDefault(Counts, kernel.Name, out _) ??= new PtxCounts();
        try
        {
            new PtxExecutor(program, parameters, memory, backwards, counts) { Issued = issued }.Run(groups, kernel.Threads, only);
        }
        catch (PtxFault fault)
        {
            throw new PtxFault($"{kernel.Name}: {fault.Message}");
        }
    }

    public void Synchronize() { }

    public void Dispose() { }
}
