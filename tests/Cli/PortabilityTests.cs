using System.Text.Json.Nodes;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Cli;

/// <summary>The tool in child processes, with instruction sets switched off or on another architecture.</summary>
public class PortabilityTests
{
    [SkippableTheory]
    [InlineData("", "AVX-512")]
    [InlineData("MLIC_ASSEMBLY=0", "AVX-512")]
    [InlineData("DOTNET_EnableAVX512=0", "AVX2")]
    [InlineData("DOTNET_EnableAVX512=0 DOTNET_EnableAVXVNNI=0", "AVX2")]
    [InlineData("DOTNET_EnableAVX2=0", "SSE")]
    [InlineData("DOTNET_EnableHWIntrinsic=0", "scalar")]
    public void Every_CPU_level_passes_the_conformance_set_and_converts_to_the_same_bytes(string environment, string level)
    {
        Skip.IfNot(level == "scalar" || CpuKernels.Widths.Any(width => CpuKernels.Describe(width) == level), $"this CPU has no {level}");
        AssertPortable(arguments => Runs.SpawnTool(environment, arguments), level);
    }

    [Fact]
    public void Without_SIMD_the_float_path_encodes_as_well()
    {
        using var folder = new TemporaryFolder();
        MlicPicture photo = Fixtures.Photo(61, 47);
        string file = folder.Write("a.png", ToolTests.Png(photo));
        byte[] scalar = Runs.SpawnTool("DOTNET_EnableHWIntrinsic=0", "encode", file, "-", "--device", "cpu").Succeeded().Bytes,
            native = Fixtures.Codec.Encode(photo);
        Assert.InRange(scalar.Length, 0.98 * native.Length, 1.02 * native.Length);
        Assert.Equal(Fidelity.Psnr(photo, Fixtures.Codec.Decode(native)), Fidelity.Psnr(photo, Fixtures.Codec.Decode(scalar)), 0.1);
    }

    [SkippableFact]
    public void Arm64_passes_the_conformance_set_and_converts_to_the_same_bytes()
    {
        string qemu = Places.Program("qemu-aarch64"),
            tool = Path.Join(Places.Repository, "artifacts", "arm64", "mlic");
        Skip.IfNot(File.Exists(tool), "needs the linux-arm64 build that .ci/run makes");
        AssertPortable(
            arguments =>
                Runs.Process(
                    qemu,
                    ["-cpu", "cortex-a72", "-L", "/usr/aarch64-linux-gnu", tool, .. arguments],
                    "DOTNET_EnableWriteXorExecute=0"
                ),
            "NEON"
        );
    }

    [Fact]
    public void The_512_bit_kernels_pass_the_conformance_set_on_any_CPU()
    {
        using IKernels kernels = CpuKernels.Create(2, 512);
        using var check = new ConformanceCheck(kernels);
        Assert.Equal(ConformanceSet.Cases.Select(test => test.Name), ConformanceSet.Load().Select(stream => stream.Name));
        Assert.All(ConformanceSet.Load(), stream => Assert.Null(check.Fault(stream)));
        Assert.Contains("outside the kernels", check.Fault(ConformanceSet.Load().First() with { Hash = "another" }));
    }

    [SkippableFact]
    public void Without_a_GPU_asking_for_one_is_an_error_and_a_CPU_run_never_loads_ILGPU()
    {
        Skip.If(Enum.GetValues<GpuApi>().Any(api => GpuDrivers.IsInstalled(api, onlyGpus: false)), "this machine has a GPU driver");
        Runs.RunTool("encode", Places.Sample, "-", "--device", "cuda").Failed(1, "no CUDA driver", "CPU");
        Runs.RunTool("verify", "--device", "opencl").Failed(1, "no OpenCL driver");
        Assert.Equal(
            [false, false],
            Runs.RunTool("devices", "--json").Json["devices"].AsArray().TakeLast(2).Select(device => (bool)device["usable"])
        );

        // A copy of the tool without that assembly fails if anything asks for it.
        using var folder = new TemporaryFolder();
        foreach (string file in Directory.GetFiles(AppContext.BaseDirectory).Where(file => Path.GetFileName(file) != "ILGPU.dll"))
            File.Copy(file, folder[Path.GetFileName(file)]);
        folder.Write("a.ppm", "P6 1 1 255\nabc"u8.ToArray());
        Assert.Empty(Runs.Process("dotnet", [folder["mlic.dll"], "bench", folder["a.ppm"], "--runs", "1"]).Succeeded().Error);
    }

    private static void AssertPortable(Func<string[], Outcome> run, string level)
    {
        string[] verify = ["verify", "--device", "cpu", "--json"];
        JsonNode proof = run(verify).Json;
        JsonArray results = proof["results"].AsArray();
        Assert.Equal((string)Runs.RunTool(verify).Json["digest"], (string)proof["digest"]);
        Assert.Equal(
            ConformanceSet.Cases.Count,
            results.Count(result => (string)result["device"] == $"cpu ({level})" && (bool)result["passed"])
        );
        Assert.Equal($"cpu ({level})", (string)results[0]["device"]);

        using var folder = new TemporaryFolder();
        verify = [.. verify, "-m", folder.Write("model", Fixtures.ModelFileOf(ConformanceSet.DesignOf("gated:tiny")))];
        Assert.Equal((string)Runs.RunTool(verify).Json["digest"], (string)run(verify).Json["digest"]);

        SeededCheckpoint wide = SeededCheckpoint.Small;
        Weights.TrialTests.Widenings["a LayerNorm's output"](wide);
        byte[] checkpoint = wide.ToSafetensors(),
            expected = Pilot.Convert(checkpoint, out MlicConversion found);
        JsonNode converted = run(["convert", folder.Write("small", checkpoint), folder["out"], "-j", "3", "-f", "--json"]).Json;
        Assert.Equal(expected, File.ReadAllBytes(folder["out"]));

        // The floats that decide on rescaling are the same to the last bit.
        Assert.NotEqual(0, found.RescaledLayers);
        Assert.Equal(found.Headroom, (double)converted["headroom"]);
        Assert.Equal(found.FixedPointPsnr, (double)converted["probe_psnr"], 1e-9);
    }
}
