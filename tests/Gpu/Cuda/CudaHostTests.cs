namespace Mlic.Native.Tests.Gpu.Cuda;

/// <summary>The tool's real CUDA path, through ILGPU's bindings, on a driver that has only the name that a stock one has.</summary>
public sealed class CudaHostTests(CudaHostTests.Driver driver) : IClassFixture<CudaHostTests.Driver>
{
    [SkippableFact]
    public void A_folder_is_encoded_and_decoded_on_tensor_cores_to_the_CPUs_pixels()
    {
        using var folder = new TemporaryFolder();
        string model = folder.Write("tiny.mlicw", Fixtures.TinyModel);
        foreach (int side in (int[])[20, 40, 60])
            folder.Write(
                $"in/{side}.ppm",
                [.. "P6 "u8, .. System.Text.Encoding.ASCII.GetBytes($"{side} 30 255\n"), .. Fixtures.Photo(side, 30).Pixels]
            );
        driver.Run("none", 0, "encode", folder["in"], folder["coded"], "--device", "cuda", "-m", model, "--step", "0.25").Succeeded();
        Assert.Empty(driver.Run("none", 0, "decode", folder["coded"], folder["gpu"], "--device", "cuda", "-m", model).Succeeded().Error);
        Runs.RunTool("decode", folder["coded"], folder["cpu"], "--device", "cpu", "-m", model).Succeeded();
        Assert.All(
            ["20.png", "40.png", "60.png"],
            name => Assert.Equal(File.ReadAllBytes(folder[$"cpu/{name}"]), File.ReadAllBytes(folder[$"gpu/{name}"]))
        );
    }

    [SkippableFact]
    public void A_photo_goes_both_ways_with_the_default_model_to_the_CPUs_pixels()
    {
        using var folder = new TemporaryFolder();
        MlicPicture photo = Fixtures.Photo(60, 50);
        driver.Run("none", 0, "encode", folder.Write("a.png", Cli.ToolTests.Png(photo)), "--device", "cuda").Succeeded();
        driver.Run("none", 0, "decode", folder["a.mlic"], folder["a.ppm"], "--device", "cuda").Succeeded();
        MlicPicture onCpu = Fixtures.Codec.Decode(File.ReadAllBytes(folder["a.mlic"]));
        Assert.True(File.ReadAllBytes(folder["a.ppm"]).AsSpan().EndsWith(onCpu.Pixels));
        Assert.InRange(onCpu.ComputePsnr(photo.Pixels), 35, 45);
    }

    [SkippableFact]
    public void A_cancelled_call_leaves_nothing_pending_and_a_model_takes_few_allocations_of_the_free_memory() =>
        driver.Run("none", 0, nameof(LibraryOnCuda)).Succeeded();

    [SkippableTheory]
    [InlineData("init", false, "failed to start with error 100 (CUDA_ERROR_NO_DEVICE)")]
    [InlineData("module", false, "with error 218 (CUDA_ERROR_INVALID_PTX): ptxas fatal")]
    [InlineData("launch", false, "known-answer")]
    [InlineData("launch", true, "failed: an injected fault")]
    [InlineData("memory", true, "failed: out of memory")]
    public void A_fault_costs_auto_one_note_and_is_an_error_on_a_named_device(string fault, bool inMidCall, string words)
    {
        using var folder = new TemporaryFolder();
        string stream = folder.Write("large.mlic", Driver.Large.Value.Stream);
        int at = inMidCall ? driver.LaunchesToStart + 1 : 0;
        driver.Run(fault, at, "decode", stream, folder["auto.ppm"], "-j", "1").Failed(0, "using the CPU", words);
        Assert.True(File.ReadAllBytes(folder["auto.ppm"]).AsSpan().EndsWith(Driver.Large.Value.Pixels));
        Outcome named = driver.Run(fault, at, "decode", stream, folder["cuda.ppm"], "--device", "cuda");
        named.Failed(1, words, "use the CPU");
        Assert.InRange(named.Error.Length, 1, 400);
        Assert.Equal(["auto.ppm", "large.mlic"], folder.Names);
    }

    [SkippableFact]
    public void Auto_does_not_touch_the_driver_for_a_small_picture()
    {
        using var folder = new TemporaryFolder();
        string stream = folder.Write(
            "small.mlic",
            Fixtures.Codec.Encode(new byte[768 * 512], new PixelLayout(768, 512, PixelFormat.Gray8), new() { Step = 1 })
        );
        Assert.Empty(driver.Run("init", 0, "decode", stream, "-j", "1").Succeeded().Error);
    }

    /// <summary>The compiled stand-in, and a cache that one run has filled.</summary>
    public sealed class Driver : IDisposable
    {
        private readonly TemporaryFolder folder = new();
        private readonly Lazy<int> launchesToStart;

        public Driver() => launchesToStart = new(Install);

        /// <summary>Enough work for one thread that auto starts a GPU.</summary>
        internal static Lazy<(byte[] Stream, byte[] Pixels)> Large { get; } =
            new(() =>
            {
                var layout = new PixelLayout(1536, 1152);
                byte[] stream = Fixtures.Codec.Encode(
                    [.. Enumerable.Range(0, (int)layout.ByteCount).Select(i => (byte)(i / 97))],
                    layout,
                    new() { Step = 1 }
                );
                return (stream, Fixtures.Codec.Decode(stream).Pixels);
            });

        /// <summary>Those of the known-answer test.</summary>
        internal int LaunchesToStart => launchesToStart.Value;

        public void Dispose() => folder.Dispose();

        internal Outcome Run(string fault, int at, params string[] arguments)
        {
            Assert.InRange(LaunchesToStart, 1, 1000);
            return Spawn(fault, at, arguments);
        }

        private Outcome Spawn(string fault, int at, params string[] arguments) =>
            Runs.Process(
                "dotnet",
                [Program.Assembly, "86", fault, $"{at}", folder["launches"], .. arguments],
                $"LD_LIBRARY_PATH={folder.Root} MLIC_CACHE={folder["cache"]} OCL_ICD_VENDORS={folder.Root}"
            );

        private int Install()
        {
            Skip.IfNot(OperatingSystem.IsLinux(), "needs Linux");
            string source = Path.Join(Places.Repository, "tests", "Gpu", "Cuda", "stand_in.c");
            Runs.Process(Places.Program("clang"), ["-shared", "-fPIC", "-O1", source, "-o", folder["libcuda.so.1"]]).Succeeded();
            Assert.Matches(@"cuda \(Stand-in\) +ready", Spawn("none", 0, "devices").Succeeded().Output);
            int cold = int.Parse(File.ReadAllText(folder["launches"]));
            Spawn("none", 0, "devices").Succeeded();
            int warm = int.Parse(File.ReadAllText(folder["launches"]));
            Assert.InRange(warm, 1, cold / 3);
            return warm;
        }
    }
}
