using Mlic.Native.Kernels.Cpu;

namespace Mlic.Native.Pipeline;

/// <summary>Opens the back end for a device.</summary>
internal static class Backends
{
    public static IEnumerable<IKernels> Present(int threads) => CpuKernels.Widths.Select(width => CpuKernels.Create(threads, width));

    public static (IKernels Kernels, string? Note) Open(MlicDevice device, int threads) =>
        device is MlicDevice.Auto or MlicDevice.Cpu
            ? (CpuKernels.Create(threads), null)
            : throw new MlicException(MlicError.DeviceUnavailable, $"there is no {device} back end; use the CPU");
}
