using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Mlic.Native.Cli.Commands;
using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Models;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

public class KernelsCommandTests
{
    [Fact]
    public void It_times_and_checks_the_kernels_that_match_beside_their_peak()
    {
        JsonNode device = RunTool("kernels", "conv 5x5|800>32", "--device", "cpu", "--json", "-m", BuiltInModels.First).Json["devices"][0];
        Assert.Equal((true, 3), ((bool)device["passed"], (int)device["edge_cases"]));
        JsonArray kernels = device["kernels"].AsArray();
        Assert.Equal(("peak, int16", 1), ((string)kernels[0]["name"], Math.Round((double)kernels[0]["share_of_peak"], 6)));
        Assert.Contains(kernels, kernel => ((string)kernel["name"]).StartsWith("conv 1x1 fixed 48x32 800>32", StringComparison.Ordinal));
        Assert.All(kernels, kernel => Assert.True((double)kernel["rate"] > 0 && kernel["fault"] is null));
    }

    [Fact]
    public void It_lists_what_it_would_time_and_covers_the_hosts_work()
    {
        string[] names = RunTool("kernels", "^host|gate fixed", "--list", "--device", "cpu")
            .Succeeded()
            .Output.Trim()
            .Split(Environment.NewLine);
        Assert.Contains(names, name => name.StartsWith("cpu (", StringComparison.Ordinal));
        JsonNode host = Assert.Single(RunTool("kernels", "^host", "--runs", "3", "--json").Json["devices"].AsArray());
        string[] timed = [.. host["kernels"].AsArray().Select(kernel => $"host {kernel["name"]}")];
        Assert.Equal(names[^7..], timed);
        Assert.All(["lanes decode", "trellis", "pixel layer"], part => Assert.Contains(timed, name => name.Contains(part)));
        Assert.True((bool)host["passed"]);
    }

    [Fact]
    public void It_names_its_machine_and_compares_with_a_saved_run()
    {
        using var folder = new TemporaryFolder();
        JsonNode saved = RunTool("kernels", "lanes", "--runs", "3", "--json").Json;
        saved["devices"][0]["kernels"][0]["seconds"] = 1e6;
        File.WriteAllText(folder["saved.json"], saved.ToJsonString(), System.Text.Encoding.Unicode);
        string text = RunTool("kernels", "lanes encode|trellis", "--runs", "3", "--compare", folder["saved.json"]).Succeeded().Output;
        Assert.Matches(@"^build +mlic \d.*\nmachine .* processors.*\nruns +3 of each.*\nsaved +mlic", text);
        Assert.Matches(@"lanes encode .*\d%.* \d{6,}\.\d\dx  ok\s+trellis search .* - +-  ok", text);

        Assert.Contains("none of these kernels", RunTool("kernels", "trellis", "--runs", "3", "--compare", folder["saved.json"]).Error);
        foreach (string other in (string[])["{}", "null", "kernel ms", """{"version":"","system":"","devices":[{"name":"a"}]}"""])
            Piped(System.Text.Encoding.UTF8.GetBytes(other), ["kernels", "lanes", "--compare", "-"]).Failed(1, "--json");
    }

    [Fact]
    public void An_unsteady_machine_is_said_to_be_so_and_no_share_is_above_the_peak()
    {
        double[] steady = [1, 1.01, 0.99, 1, 5],
            unsteady = [1, 1.3, 0.8, 1.2, 1];
        Assert.Equal((1, false), (new Measurement(steady, steady).Seconds, new Measurement(steady, steady).IsNoisy));
        Assert.Equal(0.1, new Measurement(unsteady, []).Spread, precision: 9);
        string LastLine(Measurement time) => new KernelReport([new("", [new("", "", time, 1, "")], 0, [])], 5, null).Lines().Last();
        Assert.StartsWith("1 of 1 figures are steady", LastLine(new(steady, steady)));
        Assert.All(
            [LastLine(new(unsteady, steady)), LastLine(new(steady, unsteady)), LastLine(new(steady, steady) { UsualPeakSeconds = 0.5 })],
            line => Assert.StartsWith("TOO NOISY", line)
        );

        var work = new Workload("", null, NumberFormat.Fixed, 100, 0);
        Assert.Equal((0.5, null), (work.ShareOf(work, 0.5), work.ShareOf(work, 1.98)));
    }

    [Fact]
    public void Every_case_of_the_built_in_model_equals_the_reference_on_a_corner()
    {
        using Model model = Model.BuiltIn();
        using IKernels cpu = CpuKernels.Create(2);
        Assert.All(ModelCases.Of(model.Networks, 1), test => Assert.Null(KernelHarness.Fault(test.Cropped(), [cpu], Stress.Typical)));
    }

    [Fact]
    public void A_wrong_kernel_is_reported()
    {
        using Model model = Model.BuiltIn();
        using var kernels = new Native.Kernels.Gpu.GpuKernels(new Gpu.FaultyDevice { Victim = "pooling_fixed" }, 1);
        DeviceReport report = new KernelSurvey(new() { Threads = 1 }, new Regex("pooling$"), (_, _) => { }, default).Run(model, kernels);
        Assert.False(report.Passed);
        Assert.StartsWith("pooling, Fixed, Typical, on faulty", Assert.Single(report.Faults));
    }

    [Theory]
    [InlineData("no kernel matches", "nothing of the kind", "--device", "cpu")]
    [InlineData("REGEX", "(")]
    [InlineData("time nothing", "--list", "--runs", "5")]
    [InlineData("--ptx", "--target", "sm_86")]
    [InlineData("sm_50 or later", "--ptx", "unused", "--target", "sm_35")]
    [InlineData("sm_50 or later", "--ptx", "unused", "--target", "86")]
    [InlineData("no kernel matches", "_mma", "--ptx", "unused", "--target", "sm_75")]
    public void Wrong_usage_is_named(string words, params string[] arguments) => RunTool(["kernels", .. arguments]).Failed(2, words);

    [Fact]
    public void PTX_replaces_a_file_only_when_forced()
    {
        using var folder = new TemporaryFolder();
        string file = folder.Write("checksum.ptx", [1]);
        RunTool("kernels", "checksum", "--ptx", folder.Root).Failed(1, "checksum.ptx");
        RunTool("kernels", "checksum", "--ptx", folder.Root, "--force").Succeeded();
        Assert.Contains(".entry checksum(", File.ReadAllText(file));
    }
}
