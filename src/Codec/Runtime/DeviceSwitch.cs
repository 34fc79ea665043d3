using Mlic.Native.Kernels.Cpu;

namespace Mlic.Native.Runtime;

/// <summary>How <see cref="MlicDevice.Auto"/> gets a GPU.</summary>
/// <param name="Seconds">An estimate of what starting one costs.</param>
/// <param name="Open">Returns a tested GPU; or none, and why if there is a driver.</param>
internal sealed record GpuStart(Func<double> Seconds, Func<(IKernels? Kernels, string? Note)> Open);

/// <summary>
/// Gives each call of a codec its back end. Under <see cref="MlicDevice.Auto"/> that is the CPU, until the work so far would have paid
/// for starting a GPU; then the GPU; and the CPU again, for good, if that fails.
/// </summary>
/// <param name="first">It is taken over.</param>
/// <param name="start">Null keeps to the first back end.</param>
/// <param name="triesModels">Whether the first back end must pass a trial of each model, as a GPU that is started later must.</param>
internal sealed class DeviceSwitch(IKernels first, int threads, GpuStart? start = null, bool triesModels = false) : IDisposable
{
    /// <summary>
    /// Pixels that one thread codes in a second, times the model's weights. That is right within a factor of two, from the built-in
    /// model to the paper's, and needs no walk through the model.
    /// </summary>
    private const double WeightedPixelsPerSecond = 6e12;

    private readonly Lock choosing = new();
    private readonly Backend home = new(first, threads, triesModels);
    private Backend? gpu;
    private double cpuSeconds;
    private double? startSeconds;
    private bool hasTried;

    /// <summary>The back end that the next small call would get.</summary>
    public IKernels Kernels => (gpu ?? home).Kernels;

    /// <summary>Why a GPU was passed over, or given up.</summary>
    public string? Note { get; private set; }

    public static DeviceSwitch Open(MlicDevice device, int threads) =>
        device is MlicDevice.Auto or MlicDevice.Cpu
            ? new(CpuKernels.Create(threads), threads, device == MlicDevice.Auto ? Backends.AutoStart(threads) : null)
            : new(Backends.Open(device, threads), threads, triesModels: true);

    /// <summary>The back end for a call, which must <see cref="Backend.Leave"/> it.</summary>
    /// <param name="work">Its pixels times its model's weights.</param>
    public Backend Enter(double work)
    {
        lock (choosing)
        {
            if (start is not null && !hasTried && IsWorthStarting(start, work))
            {
                hasTried = true;
                (IKernels? kernels, Note) = start.Open();
                gpu = kernels is null ? null : new Backend(kernels, threads, triesModels: true);
            }
            Backend chosen = gpu ?? home;
            chosen.Enter();
            return chosen;
        }
    }

    /// <summary>The CPU, if a call that failed on this back end may try again there.</summary>
    public Backend? EnterInsteadOf(Backend failed)
    {
        if (failed == home)
            return null;
        home.Enter();
        return home;
    }

    /// <summary>Sends no more calls to the GPU. Of several calls that fail at once, the first gives the reason.</summary>
    public void GiveUp(string reason)
    {
        lock (choosing)
        {
            Note ??= reason;
            gpu?.Leave();
            gpu = null;
        }
    }

    public void Dispose()
    {
        gpu?.Leave();
        home.Leave();
    }

    private bool IsWorthStarting(GpuStart gpuStart, double work)
    {
        cpuSeconds += work / (WeightedPixelsPerSecond * Math.Min(threads, Environment.ProcessorCount));
        return cpuSeconds >= Backends.WarmStartSeconds && cpuSeconds >= (startSeconds ??= gpuStart.Seconds());
    }
}
