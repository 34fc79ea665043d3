using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Verification;

namespace Mlic.Native.Runtime;

/// <summary>Finds and opens back ends. No GPU is trusted with a picture before it has passed the known-answer test.</summary>
internal static class Backends
{
    /// <summary>Estimates of what it takes to start and test a GPU, with its kernels in the cache and without.</summary>
    public const double WarmStartSeconds = 1.5,
        ColdStartSeconds = 10;

    /// <summary>Opens a GPU that was asked for by name.</summary>
    /// <param name="open">Opens an API's device, or returns null if it has no driver. By default, the real ones.</param>
    public static IKernels Open(MlicDevice device, int threads, Func<GpuApi, GpuKernels?>? open = null, DiskCache? cache = null)
    {
        (IKernels? kernels, string? reason) = TryOpen(device, threads, open, cache);
        return kernels ?? throw Unavailable(reason ?? NoDriver(ApisOf(device)[0]));
    }

    /// <summary>Tests a GPU that a caller has opened.</summary>
    public static IKernels Adopt(Func<IGpuDevice> device, int threads) =>
        Open(MlicDevice.Cuda, threads, _ => new GpuKernels(device(), threads));

    /// <inheritdoc cref="Open"/>
    public static GpuStart AutoStart(int threads, Func<GpuApi, GpuKernels?>? open = null, DiskCache? cache = null) =>
        new(
            () => (cache ?? DiskCache.OfUser()).IsWarm ? WarmStartSeconds : ColdStartSeconds,
            () => TryOpen(MlicDevice.Auto, threads, open, cache)
        );

    public static MlicException Unavailable(string reason, Exception? cause = null) =>
        new(MlicError.DeviceUnavailable, $"{reason}; use the CPU, which gives the same pixels", cause);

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

    /// <summary>For <see cref="Present"/>: a device that is asked for by name must be there.</summary>
    public static Action<GpuApi, string>? Insist(MlicDevice device) =>
        device == MlicDevice.Auto ? null : (_, reason) => throw new MlicException(MlicError.DeviceUnavailable, reason);

    /// <summary>Chooses a GPU's variant. Returns null, or why the back end fails the known-answer test.</summary>
    public static string? Test(IKernels kernels, DiskCache? cache = null)
    {
        try
        {
            return kernels is GpuKernels gpu
                ? new Tuner(cache ?? DiskCache.OfUser(), KnownAnswer.Check).Tune(gpu)
                : KnownAnswer.Check(kernels);
        }
        catch (DeviceException error)
        {
            return error.Message;
        }
    }

    private static (IKernels? Kernels, string? Reason) TryOpen(
        MlicDevice device,
        int threads,
        Func<GpuApi, GpuKernels?>? open,
        DiskCache? cache
    )
    {
        var reasons = new List<string>();
        foreach (GpuApi api in ApisOf(device))
        {
            try
            {
                if ((open is null ? OpenGpu(api, threads, onlyGpus: device == MlicDevice.Auto) : open(api)) is not { } kernels)
                    continue;
                if (Test(kernels, cache) is not { } fault)
                    return (kernels, null);
                reasons.Add($"{kernels.Name} failed the known-answer test: {fault}");
                kernels.Dispose();
            }
            catch (DeviceException error)
            {
                reasons.Add(error.Message);
            }
        }
        return (null, reasons.Count == 0 ? null : string.Join("; ", reasons));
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
        !GpuDrivers.IsInstalled(api, onlyGpus) ? null
        : GpuDrivers.CanCompile ? Start(api, threads, onlyGpus)
        : throw new DeviceException(GpuDrivers.NeedsIL);

    /// <summary>Compiling this method is what loads ILGPU.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static GpuKernels Start(GpuApi api, int threads, bool onlyGpus) =>
        new(GpuDevice.Open(api, onlyGpus, DiskCache.OfUser()), threads);
}
