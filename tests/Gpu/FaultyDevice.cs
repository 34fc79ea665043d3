using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Tests.Gpu.Ptx;

namespace Mlic.Native.Tests.Gpu;

/// <summary>Miscomputes the first word that one kernel writes.</summary>
internal sealed class FaultyDevice : IGpuDevice
{
    private readonly PtxDevice sound = new();

    public string Name => "faulty";
    public GpuTraits Traits => sound.Traits;
    public string Victim { get; set; }

    /// <summary>A pointwise operator that gives 1 everywhere.</summary>
    public PointwiseKind? WrongKind { get; init; }
    public bool IsDisposed { get; private set; }

    public Storage Allocate(long words) => sound.Allocate(words);

    public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
        where TArguments : unmanaged
    {
        sound.Launch(kernel, groups, bindings, arguments);
        if (kernel.Name == Victim)
            bindings.Output.Storage.Write(bindings.Output.Offset, [Victim.EndsWith("float", StringComparison.Ordinal) ? 0x42000000 : 12]);
        if (
            arguments is MapArguments map
            && map.Kind == WrongKind
            && (kernel.Name == "pointwise_fixed" || map.Kind == PointwiseKind.ToFixed)
        )
            bindings.Output.Storage.Write(bindings.Output.Offset, [.. Enumerable.Repeat(1 << 16, (int)bindings.Output.Length)]);
    }

    public void Synchronize() { }

    public void Dispose()
    {
        sound.Dispose();
        IsDisposed = true;
    }
}
