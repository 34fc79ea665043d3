using System.Runtime.InteropServices;

namespace Mlic.Native.Kernels.Gpu.Devices;

internal enum GpuApi
{
    Cuda,
    OpenCL,
}

/// <summary>Looks for a driver's library. It names no ILGPU type, so a machine without one never loads that assembly.</summary>
internal static class GpuDrivers
{
    public static bool IsInstalled(GpuApi api)
    {
        string[] names = api == GpuApi.Cuda ? ["libcuda.so.1", "nvcuda.dll"] : ["libOpenCL.so.1", "OpenCL.dll"];
        return NativeLibrary.TryLoad(names[OperatingSystem.IsWindows() ? 1 : 0], out _);
    }
}
