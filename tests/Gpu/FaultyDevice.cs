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
    public bool IsDisposed { get; private set; }

    public Storage Allocate(long words) => sound.Allocate(words);

    public void Launch<TArguments>(GpuKernel<TArguments> kernel, int groups, in Bindings bindings, in TArguments arguments)
        where TArguments : unmanaged
    {
        sound.Launch(kernel, groups, bindings, arguments);
        if (kernel.Name == Victim)
            bindings.Output.Storage.Write(bindings.Output.Offset, [Victim.EndsWith("float", StringComparison.Ordinal) ? 0x42000000 : 12]);
    }

    public void Synchronize() { }

    public void Dispose()
    {
        sound.Dispose();
        IsDisposed = true;
    }
}
