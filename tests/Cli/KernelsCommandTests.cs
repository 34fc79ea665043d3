using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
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
        Assert.Equal((true, 2), ((bool)device["passed"], (int)device["edge_cases"]));
        JsonArray kernels = device["kernels"].AsArray();
        Assert.Equal(("peak, int16", 1), ((string)kernels[0]["name"], Math.Round((double)kernels[0]["share_of_peak"], 6)));
        Assert.Contains(kernels, kernel => ((string)kernel["name"]).StartsWith("conv 1x1 fixed 48x32 800>32", StringComparison.Ordinal));
        Assert.All(kernels, kernel => Assert.True((double)kernel["rate"] > 0 && kernel["fault"] is null));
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
