using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;

namespace Mlic.Native.Kernels.Gpu.Devices;

internal enum GpuApi
{
    Cuda,
    OpenCL,
}

/// <summary>Looks for a driver. It names no ILGPU type, so a machine without one never loads that assembly.</summary>
internal static class GpuDrivers
{
    public const string NeedsIL = "GPU kernels are compiled from IL at run time, which a trimmed or AOT program cannot do";

    private delegate int GetPlatforms(uint capacity, nint[]? platforms, out uint count);

    private delegate int GetDevices(nint platform, ulong types, uint capacity, nint devices, out uint count);

    /// <summary>The trimmer and the AOT compiler make this false, and so leave ILGPU out.</summary>
#pragma warning disable IL4000 // No property of the runtime tells that a program was trimmed.
    [FeatureGuard(typeof(RequiresUnreferencedCodeAttribute))]
    [FeatureGuard(typeof(RequiresDynamicCodeAttribute))]
    public static bool CanCompile => RuntimeFeature.IsDynamicCodeSupported;
#pragma warning restore IL4000

    /// <param name="onlyGpus">Whether an OpenCL driver counts only if it has a GPU.</param>
    public static bool IsInstalled(GpuApi api, bool onlyGpus)
    {
        nint library = Library(api);
        return library != 0 && (api == GpuApi.Cuda || HasOpenCLDevice(library, onlyGpus));
    }

    /// <summary>The driver's library as a driver installs it, or 0. Only a development package has the name without a version.</summary>
    public static nint Library(GpuApi api)
    {
        string[] names =
            OperatingSystem.IsWindows() ? [api == GpuApi.Cuda ? "nvcuda.dll" : "OpenCL.dll"]
            : api == GpuApi.Cuda ? ["libcuda.so.1", "/usr/lib/wsl/lib/libcuda.so.1"]
            : ["libOpenCL.so.1"];
        return names.Select(name => NativeLibrary.TryLoad(name, out nint library) ? library : 0).FirstOrDefault(library => library != 0);
    }

    /// <summary>The OpenCL library is only a loader, which many programs install with no driver behind it.</summary>
    private static bool HasOpenCLDevice(nint library, bool onlyGpus)
    {
        const ulong Gpu = 4,
            Any = uint.MaxValue;
        var platforms = new nint[16];
        if (
            !NativeLibrary.TryGetExport(library, "clGetPlatformIDs", out nint listPlatforms)
            || !NativeLibrary.TryGetExport(library, "clGetDeviceIDs", out nint listDevices)
            || Marshal.GetDelegateForFunctionPointer<GetPlatforms>(listPlatforms)((uint)platforms.Length, platforms, out uint count) != 0
        )
            return false;
        GetDevices getDevices = Marshal.GetDelegateForFunctionPointer<GetDevices>(listDevices);
        return platforms
            .Take((int)count)
            .Any(platform => getDevices(platform, onlyGpus ? Gpu : Any, 0, 0, out uint devices) == 0 && devices > 0);
    }
}
