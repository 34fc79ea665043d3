using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Verification;

namespace Mlic.Native.Pipeline;

/// <summary>Finds and opens back ends. No GPU is trusted with a picture before it has passed the known-answer test.</summary>
internal static class Backends
{
    /// <summary>Has spare threads compile the CPU kernels, and returns at once.</summary>
    public static void WarmUp(bool forEncoding) => Kernels.Cpu.WarmUp.Start(withFloat: forEncoding);

    /// <summary>Returns the back end, and why a GPU driver that is there was passed over.</summary>
    /// <param name="openGpu">Opens an API's device, or returns null if it has no driver. By default, the real ones.</param>
    public static (IKernels Kernels, string? Note) Open(MlicDevice device, int threads, Func<GpuApi, IKernels?>? openGpu = null)
    {
        GpuApi[] apis = ApisOf(device);
        string? reasons = null;
        foreach (GpuApi api in apis)
        {
            IKernels? kernels = null;
            try
            {
                kernels = openGpu is null ? OpenGpu(api, threads, onlyGpus: device == MlicDevice.Auto) : openGpu(api);
                if (kernels is not null)
                    return KnownAnswer.Check(kernels) is { } fault
                        ? throw new DeviceException($"{kernels.Name} failed the known-answer test: {fault}")
                        : (kernels, null);
            }
            catch (DeviceException error)
            {
                kernels?.Dispose();
                reasons = reasons is null ? error.Message : $"{reasons}; {error.Message}";
            }
        }
        return device is MlicDevice.Auto or MlicDevice.Cpu
            ? (CpuKernels.Create(threads), reasons)
            : throw new MlicException(
                MlicError.DeviceUnavailable,
                $"{reasons ?? NoDriver(apis[0])}; use the CPU, which gives the same pixels"
            );
    }

    /// <summary>Every back end that opens, tested or not: each vector width of the CPU, then the GPUs.</summary>
    /// <param name="absent">Told why an API has no device.</param>
    public static IEnumerable<IKernels> Present(int threads, MlicDevice only = MlicDevice.Auto, Action<GpuApi, string>? absent = null)
    {
        foreach (int width in only is MlicDevice.Auto or MlicDevice.Cpu ? CpuKernels.Widths : [])
            yield return CpuKernels.Create(threads, width);
        foreach (GpuApi api in ApisOf(only))
        {
            IKernels? kernels = null;
            try
            {
                kernels = OpenGpu(api, threads, onlyGpus: false) ?? throw new DeviceException(NoDriver(api));
            }
            catch (DeviceException error)
            {
                absent?.Invoke(api, error.Message);
            }
            if (kernels is not null)
                yield return kernels;
        }
    }

    private static GpuApi[] ApisOf(MlicDevice device) =>
        device switch
        {
            MlicDevice.Cpu => [],
            MlicDevice.Cuda => [GpuApi.Cuda],
            MlicDevice.OpenCL => [GpuApi.OpenCL],
            _ => [GpuApi.Cuda, GpuApi.OpenCL],
        };

    private static string NoDriver(GpuApi api) => $"no {(api == GpuApi.Cuda ? "CUDA" : "OpenCL")} driver is installed";

    private static GpuKernels? OpenGpu(GpuApi api, int threads, bool onlyGpus) =>
        GpuDrivers.IsInstalled(api, onlyGpus) ? Start(api, threads, onlyGpus) : null;

    /// <summary>Compiling this method is what loads ILGPU.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static GpuKernels Start(GpuApi api, int threads, bool onlyGpus) => new(IlgpuDevice.Open(api, onlyGpus), threads);
}
