using System.Text.RegularExpressions;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Pipeline;
using Perfolizer.Horology;

namespace Mlic.Native.Bench;

/// <summary>Every kernel on every back end, at its best time, as a share of that back end's peak in the same run.</summary>
public class KernelBenchmarks
{
    private static readonly List<Entry> Entries = [];

    private Action launch = () => { };

    public static IEnumerable<int> Indices => Enumerable.Range(0, Entries.Count);

    [ParamsSource(nameof(Indices))]
    public int Index { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        Entry entry = Entries[Index];
        Console.Error.Write(Console.IsErrorRedirected ? "" : $"\r{Index + 1}/{Entries.Count}\r");
        entry.Executor.Release(0, default);
        launch = entry.Prepare(entry.Executor);
    }

    [Benchmark]
    public void Launch() => launch();

    internal static int RunAll(Design design, string filter, int threads)
    {
        CodecModel model = design.CreateSeeded();
        foreach (IKernels kernels in Backends.Present(threads))
        {
            var executor = new Executor(kernels);
            Entry[] wanted =
            [
                .. KernelCase
                    .Of(model)
                    .Where(c => Regex.IsMatch($"{kernels.Name} {c.Name}", filter, RegexOptions.IgnoreCase))
                    .Select(c => new Entry(executor, c.Name, c.Prepare, c.Format, c.MultiplyAdds, c.Bytes, Saving(kernels, c))),
            ];
            Entries.AddRange(wanted.Length == 0 ? [] : [.. Peaks.Of(executor, threads), .. wanted]);
        }
        if (Entries.Count == 0)
        {
            Console.Error.WriteLine($"no case matches '{filter}'; names look like 'cpu (AVX2) conv 3x3 fixed 384x32 192>192'");
            return 1;
        }

        Job job = Job
            .Default.WithToolchain(InProcessNoEmitToolchain.Instance)
            .WithWarmupCount(1)
            .WithIterationCount(12)
            .WithIterationTime(TimeInterval.FromMilliseconds(25))
            .WithUnrollFactor(1)
            .WithMinInvokeCount(1)
            .WithEvaluateOverhead(false);
        Summary summary = BenchmarkRunner.Run<KernelBenchmarks>(
            ManualConfig
                .CreateEmpty()
                .AddJob(job)
                .AddLogger(NullLogger.Instance)
                .WithOptions(ConfigOptions.DisableLogFile | ConfigOptions.DisableOptimizationsValidator)
        );
        Print(
            summary.Reports.ToDictionary(
                report => Entries[(int)report.BenchmarkCase.Parameters[nameof(Index)]],
                report => report.ResultStatistics!.Min
            )
        );
        return 0;
    }

    /// <summary>By how much Winograd cuts the multiplications.</summary>
    private static double Saving(IKernels kernels, KernelCase c) =>
        c.Op is not Convolution { IsWinograd: true } op ? 1
        : kernels is not GpuKernels && CpuKernels.UsesWinograd4(op, c.Format) ? 4
        : 2.25;

    private static void Print(Dictionary<Entry, double> nanoseconds)
    {
        foreach (IGrouping<Executor, Entry> backEnd in Entries.GroupBy(entry => entry.Executor))
        {
            Console.WriteLine($"{Environment.NewLine}{backEnd.Key.Kernels.Name,-52} {"ms",9} {"rate",15} {"of peak",8}");
            foreach (Entry entry in backEnd)
            {
                Entry peak = backEnd.First(other =>
                    entry.MultiplyAdds > 0 ? other.MultiplyAdds > 0 && other.Format == entry.Format : other.MultiplyAdds == 0
                );
                double rate = entry.Work / nanoseconds[entry],
                    share = rate / entry.Saving / (peak.Work / nanoseconds[peak]);
                Console.WriteLine(
                    $"{entry.Name,-52} {nanoseconds[entry] / 1e6,9:F3} {rate,8:F1} "
                        + $"{(entry.MultiplyAdds > 0 ? "GMAC/s" : "GB/s"),-6} {share * 100,7:F0}%"
                );
            }
        }
    }
}

/// <summary>One line of the table.</summary>
/// <param name="MultiplyAdds">Those of a direct evaluation, or 0 to be judged by bytes.</param>
/// <param name="Saving">Direct multiply-adds for each one that is executed.</param>
internal sealed record Entry(
    Executor Executor,
    string Name,
    Func<Executor, Action> Prepare,
    NumberFormat Format,
    long MultiplyAdds,
    long Bytes,
    double Saving = 1
)
{
    public long Work => MultiplyAdds > 0 ? MultiplyAdds : Bytes;
}
