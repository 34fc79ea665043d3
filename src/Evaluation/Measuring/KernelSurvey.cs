using System.Text.RegularExpressions;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Models;
using Mlic.Native.Runtime;

namespace Mlic.Native.Evaluation.Measuring;

/// <param name="Variant">Empty where there is no choice.</param>
/// <param name="Work">That of one launch, in <paramref name="Unit"/> times a second.</param>
internal sealed record KernelResult(string Name, string Variant, Measurement Time, double Work, string Unit)
{
    public bool IsPeak { get; init; }

    /// <summary>Of the peak that was timed beside it. Null if it has none, or seems to be above it.</summary>
    public double? Share { get; init; }

    /// <summary>Null if it gives the right result, or is a peak and has none.</summary>
    public string? Fault { get; init; }

    public double Rate => Work / Time.Seconds;
}

/// <param name="Device">With its driver and its memory, if it is a GPU.</param>
/// <param name="Faults">Of the edge cases, and of the device itself if it gave up.</param>
internal sealed record DeviceReport(string Device, List<KernelResult> Results, int EdgeCases, List<string> Faults)
{
    public bool Passed => Faults.Count == 0 && Results.All(result => result.Fault is null);
}

/// <summary>Times the kernels of this machine's back ends, and checks each against the reference.</summary>
/// <param name="progress">Told a device's name and the share of its work that is done.</param>
internal sealed class KernelSurvey(MlicCodecOptions options, Regex filter, Action<string, double> progress, CancellationToken cancellation)
{
    public const int UsualRuns = 7;

    private const string Host = "host",
        HostDevice = $"{Host}, 1 thread";

    public int Runs { get; init; } = UsualRuns;

    private HostCase[] OnHost =>
        options.Device is MlicDevice.Auto or MlicDevice.Cpu ? [.. HostCases.All.Where(test => filter.IsMatch($"{Host} {test.Name}"))] : [];

    /// <summary>Each kernel that a CUDA device could run, by name.</summary>
    /// <param name="architecture">86 for sm_86.</param>
    public static IEnumerable<(string Name, Func<string> Ptx)> ToPtx(int architecture)
    {
        using var compiler = new KernelCompiler();
        foreach (GpuKernel kernel in KernelSet.All(KernelCompiler.HasTensorCores(architecture)))
            yield return (kernel.Name, () => compiler.ToPtx(kernel, architecture));
    }

    /// <summary>Leaves out a back end that has nothing to match the filter. A device that is asked for by name must be there.</summary>
    public List<DeviceReport> Run()
    {
        using Model model = Model.Open(options.ModelPath);
        var reports = new List<DeviceReport>();
        foreach (IKernels opened in Backends.Present(options.Threads, options.Device, Backends.Insist(options.Device)))
        {
            using IKernels kernels = opened;
            DeviceReport report = Run(model, kernels);
            if (report.Results.Count + report.EdgeCases + report.Faults.Count > 0)
                reports.Add(report);
        }
        return OnHost is [] ? reports : [.. reports, new(HostDevice, [.. OnHost.Select(Run)], 0, [])];
    }

    /// <summary>The kernels that <see cref="Run()"/> would time, by the names that the filter sees.</summary>
    public List<string> List()
    {
        using Model model = Model.Open(options.ModelPath);
        var names = new List<string>();
        foreach (IKernels opened in Backends.Present(options.Threads, options.Device, Backends.Insist(options.Device)))
        {
            using IKernels kernels = opened;
            IEnumerable<Workload> cases = Workload
                .Of(model.Networks, kernels, options.Threads, filter)
                .Where(each => each.Case is not null);
            names.AddRange(cases.Select(each => $"{kernels.Name} {each.Name} {each.Variant}".TrimEnd()));
        }
        return [.. names, .. OnHost.Select(test => $"{Host} {test.Name}")];
    }

    public DeviceReport Run(Model model, IKernels kernels)
    {
        Workload[] timed = Workload.Of(model.Networks, kernels, options.Threads, filter);
        KernelCase[] edges = [.. EdgeCases.All.Values.Where(test => filter.IsMatch($"{kernels.Name} {test.Name}"))];
        (List<KernelResult> results, List<string> faults, int edgesRun) = ([], [], 0);
        try
        {
            using Executor executor = new(kernels) { Cancellation = cancellation },
                beside = new(kernels);
            var seconds = new Dictionary<Workload, double>();
            foreach (Workload workload in timed)
            {
                progress(kernels.Name, (double)results.Count / (timed.Length + edges.Length));
                results.Add(Run(workload, executor, seconds, beside));
                seconds[workload] = results[^1].Time.Seconds;
            }
            for (; edgesRun < edges.Length; edgesRun++)
            {
                cancellation.ThrowIfCancellationRequested();
                progress(kernels.Name, (double)(timed.Length + edgesRun) / (timed.Length + edges.Length));
                faults.AddRange(KernelHarness.FaultsOfVariants(edges[edgesRun], kernels));
            }
        }
        catch (DeviceException error)
        {
            faults.Add(error.Message);
        }

        string device = kernels is GpuKernels gpu
            ? $"{gpu.Traits.Identity}, {gpu.Traits.MemoryBytes >> 20} MiB"
            : $"{kernels.Name}, {options.Threads} threads";
        return new DeviceReport(device, results, edgesRun, faults);
    }

    /// <param name="seconds">Those of the workloads before it, the peaks among them.</param>
    /// <param name="beside">It is for the peak.</param>
    private KernelResult Run(Workload workload, Executor executor, Dictionary<Workload, double> seconds, Executor beside)
    {
        Workload? peak = workload.Case is null ? null : workload.PeakAmong(seconds);
        var time = Measurement.Take(
            workload.Start(executor),
            peak is null ? null : (peak.Start(beside), seconds[peak]),
            executor.Kernels.Synchronize,
            Runs
        );

        // The check is of this workload's variant, and not the peak's.
        workload.Choose(executor.Kernels);
        return new(workload.Name, $"{workload.Variant}", time, workload.Work / 1e9, workload.Unit)
        {
            IsPeak = peak is null,
            Share = peak is null ? 1 : workload.ShareOf(peak, time.PeakOverOwnTime!.Value),
            Fault = workload.Case is { } test ? KernelHarness.Fault(test.Cropped(), [executor.Kernels], Stress.Typical) : null,
        };
    }

    private KernelResult Run(HostCase test)
    {
        (Action launch, Func<bool> isRight) = test.Prepare();
        var time = Measurement.Take(launch, peak: null, cancellation.ThrowIfCancellationRequested, Runs);
        return new(test.Name, "", time, test.Count / 1e6, test.Unit) { Fault = isRight() ? null : "it gives a wrong result" };
    }
}
