using System.Text.RegularExpressions;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Models;
using Mlic.Native.Runtime;

namespace Mlic.Native.Evaluation.Measuring;

/// <param name="Variant">Empty where there is no choice.</param>
/// <param name="Rate">Thousands of millions a second, in <paramref name="Unit"/>.</param>
/// <param name="Fault">Null if it gives the reference's result, or is a peak and has none.</param>
internal sealed record KernelResult(
    string Name,
    string Variant,
    bool IsPeak,
    double Seconds,
    double Rate,
    string Unit,
    double Share,
    string? Fault
);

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
    /// <summary>A kernel's time is the best of some rounds, each of enough launches to hide the wait that ends it.</summary>
    private const double RoundSeconds = 0.005,
        KernelSeconds = 0.06;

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
        return reports;
    }

    public DeviceReport Run(Model model, IKernels kernels)
    {
        Workload[] timed = Workload.Of(model.Networks, kernels, options.Threads, filter);
        KernelCase[] edges = [.. EdgeCases.All.Values.Where(test => filter.IsMatch($"{kernels.Name} {test.Name}"))];
        (Dictionary<Workload, double> seconds, Dictionary<Workload, string?> checks, List<string> faults, int edgesRun) = ([], [], [], 0);
        try
        {
            using var executor = new Executor(kernels) { Cancellation = cancellation };
            foreach (Workload workload in timed)
            {
                progress(kernels.Name, (double)seconds.Count / (timed.Length + edges.Length));
                Action launch = workload.Start(executor);
                checks[workload] = workload.Case is { } test ? KernelHarness.Fault(test.Cropped(), [kernels], Stress.Typical) : null;
                seconds[workload] = Time(launch, kernels);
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

        KernelResult ResultOf(Workload each) =>
            new(
                each.Name,
                $"{each.Variant}",
                each.Case is null,
                seconds[each],
                each.Work / seconds[each] / 1e9,
                each.Unit,
                each.ShareOfPeak(seconds),
                checks[each]
            );
        string device = kernels is GpuKernels gpu
            ? $"{gpu.Traits.Identity}, {gpu.Traits.MemoryBytes >> 20} MiB"
            : $"{kernels.Name}, {options.Threads} threads";
        return new DeviceReport(device, [.. timed.Where(seconds.ContainsKey).Select(ResultOf)], edgesRun, faults);
    }

    private static double Time(Action launch, IKernels kernels)
    {
        double Round(int launches) =>
            Timing.Seconds(() =>
            {
                for (int n = 0; n < launches; n++)
                    launch();
                kernels.Synchronize();
            });

        // The first launch compiles the kernel and packs the weights.
        Round(1);
        double best = Round(1);
        for (double spent = best; spent < KernelSeconds;)
        {
            int launches = (int)Math.Clamp(RoundSeconds / best, 1, 1000);
            double round = Round(launches);
            (best, spent) = (Math.Min(best, round / launches), spent + round);
        }
        return best;
    }
}
