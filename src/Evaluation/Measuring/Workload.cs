using System.Text.RegularExpressions;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;

namespace Mlic.Native.Evaluation.Measuring;

/// <summary>Something to time on one back end: a case in one variant, or a peak.</summary>
/// <param name="Prepare">Returns the launch, which does not wait.</param>
/// <param name="MultiplyAdds">Those of a direct evaluation, or 0 to be judged by bytes.</param>
internal sealed record Workload(string Name, Func<Executor, Action> Prepare, NumberFormat Format, long MultiplyAdds, long Bytes)
{
    /// <summary>Null for a peak.</summary>
    public KernelCase? Case { get; init; }

    /// <summary>Null where there is no choice.</summary>
    public Variant? Variant { get; init; }

    /// <summary>Direct multiply-adds for each one that is executed, which Winograd makes more than one.</summary>
    public double Saving { get; init; } = 1;

    public long Work => MultiplyAdds > 0 ? MultiplyAdds : Bytes;
    public string Unit => MultiplyAdds > 0 ? "GMAC/s" : "GB/s";

    /// <summary>
    /// The peaks, then a model's cases. It is empty if no case matches, after the back end's name and before the variant's.
    /// </summary>
    public static Workload[] Of(CodecModel model, IKernels kernels, int threads, Regex filter)
    {
        Workload[] wanted =
        [
            .. ModelCases
                .Of(model, kernels.Granularity.StripPositions)
                .SelectMany(test => Of(test, kernels))
                .Where(each => filter.IsMatch($"{kernels.Name} {each.Name} {each.Variant}".TrimEnd())),
        ];
        return wanted.Length == 0
            ? []
            : [.. Peaks.Of(kernels, threads).Where(peak => wanted.Any(each => each.IsJudgedBy(peak))), .. wanted];
    }

    /// <summary>A case in each variant that makes a difference to it.</summary>
    public static IEnumerable<Workload> Of(KernelCase test, IKernels kernels)
    {
        Operator op = test.Create(KernelHarness.Parameters(Stress.Typical, new Random(1)));
        Call call = test.CallOn(Array.ConvertAll(test.Inputs, KernelCase.Placeholder));
        (Shape output, NumberFormat format) = (op.OutputShape(call), test.Inputs[0].Format);
        long bytes = 4 * (test.Inputs.Sum(shape => shape.Size) + (test.Residual is null ? 1 : 2) * output.Size);
        var plain = new Workload(test.Name, executor => test.Prepare(executor, op), format, op.MultiplyAdds(call, output), bytes)
        {
            Case = test,
            Saving =
                op is not Convolution { IsWinograd: true } convolution ? 1
                : format == NumberFormat.Fixed && convolution.HasLargeTiles ? 4
                : kernels is not GpuKernels && CpuKernels.UsesWinograd4(convolution, format) ? 4
                : 2.25,
        };
        return kernels is GpuKernels gpu && op is Convolution or Gdn
            ? Kernels
                .Gpu.Variant.Each(gpu.Traits.HasTensorCores && format == NumberFormat.Fixed)
                .Select(each => plain with { Variant = each })
            : [plain];
    }

    /// <summary>Gives an executor to this workload alone, and returns the launch.</summary>
    public Action Start(Executor executor)
    {
        executor.Release(0);
        Action choose = () => Choose(executor.Kernels);
        choose();
        return choose + Prepare(executor);
    }

    /// <summary>Sets a GPU to this workload's variant. Another may have launched since its last turn.</summary>
    public void Choose(IKernels kernels) => (kernels as GpuKernels)?.Variant = Variant ?? default;

    /// <summary>The rate of executed work over a peak's, or null if that is more than all: then the peak is no bound for it.</summary>
    public double? ShareOf(Workload peak, double peakOverOwnTime) =>
        Work / Saving / peak.Work * peakOverOwnTime is <= 1 and var share ? share : null;

    /// <summary>The best of the peaks of its kind among some workloads that have been timed.</summary>
    public Workload PeakAmong(IReadOnlyDictionary<Workload, double> seconds) =>
        seconds.Keys.Where(IsJudgedBy).MaxBy(peak => peak.Work / seconds[peak])!;

    private bool IsJudgedBy(Workload peak) =>
        peak.Case is null && (MultiplyAdds > 0 ? peak.MultiplyAdds > 0 && peak.Format == Format : peak.MultiplyAdds == 0);
}
