using System.Text.RegularExpressions;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.NoEmit;
using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Runtime;
using Perfolizer.Horology;

namespace Mlic.Native.Bench;

/// <summary>Every kernel on every back end, at its best time, as a share of that back end's peak in the same run.</summary>
public class KernelBenchmarks
{
    private static readonly List<(Executor Executor, Workload Workload)> Entries = [];

    private Action launch = () => { };

    public static IEnumerable<int> Indices => Enumerable.Range(0, Entries.Count);

    [ParamsSource(nameof(Indices))]
    public int Index { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        (Executor executor, Workload workload) = Entries[Index];
        Console.Error.Write(Console.IsErrorRedirected ? "" : $"\r{Index + 1}/{Entries.Count}\r");
        launch = workload.Start(executor) + executor.Kernels.Synchronize;
    }

    [Benchmark]
    public void Launch() => launch();

    internal static int RunAll(Design design, string filter, int threads)
    {
        CodecModel model = design.CreateSeeded();
        foreach (IKernels kernels in Backends.Present(threads))
        {
            var executor = new Executor(kernels);
            Entries.AddRange(
                Workload.Of(model, kernels, threads, new Regex(filter, RegexOptions.IgnoreCase)).Select(each => (executor, each))
            );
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
                report => (int)report.BenchmarkCase.Parameters[nameof(Index)],
                report => report.ResultStatistics!.Min / 1e9
            )
        );
        return 0;
    }

    private static void Print(Dictionary<int, double> seconds)
    {
        foreach (var backEnd in Entries.Index().GroupBy(entry => entry.Item.Executor))
        {
            var times = backEnd.ToDictionary(entry => entry.Item.Workload, entry => seconds[entry.Index]);
            Console.WriteLine($"{Environment.NewLine}{backEnd.Key.Kernels.Name,-58} {"ms",9} {"rate",15} {"of peak",8}");
            foreach ((Workload each, double time) in times)
                Console.WriteLine(
                    $"{$"{each.Name} {each.Variant}",-58} {time * 1e3,9:F3} {each.Work / time / 1e9,8:F1} "
                        + $"{each.Unit,-6} {each.ShareOf(each.PeakAmong(times), times[each.PeakAmong(times)] / time),8:P0}"
                );
        }
    }
}
