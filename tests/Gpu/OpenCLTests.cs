namespace Mlic.Native.Tests.Gpu;

/// <summary>The tool on OpenCL drivers for CPUs, found through a stock libOpenCL.so.1 with no development link beside it.</summary>
public sealed class OpenCLTests(OpenCLTests.Driver driver) : IClassFixture<OpenCLTests.Driver>
{
    [SkippableFact]
    public void Every_edge_case_equals_the_reference_in_every_variant()
    {
        // The names of a model's cases end in their channels.
        var device = driver.Run("kernels", "^[^>]*$", "--json").Json["devices"].AsArray().Single();
        Assert.Equal((Evaluation.Measuring.EdgeCases.All.Count, true), ((int)device["edge_cases"], (bool)device["passed"]));
    }

    [SkippableFact]
    public void The_conformance_streams_give_their_pixels() => Assert.Contains("opencl", driver.Run("verify").Output);

    [SkippableFact]
    public void The_conformance_streams_give_their_pixels_on_PoCL()
    {
        using var pocl = new Driver { Name = "pocl" };
        Assert.Contains("opencl", pocl.Run("verify").Output);
    }

    [SkippableFact]
    public void A_photo_is_encoded_there_and_decodes_there_to_the_CPUs_pixels()
    {
        using var folder = new TemporaryFolder();
        driver.Run("encode", Places.Sample, folder["photo.mlic"]);
        driver.Run("decode", folder["photo.mlic"], folder["opencl.ppm"]);
        Runs.RunTool("decode", folder["photo.mlic"], folder["cpu.ppm"], "--device", "cpu").Succeeded();
        Assert.Equal(File.ReadAllBytes(folder["cpu.ppm"]), File.ReadAllBytes(folder["opencl.ppm"]));

        // One float that rounds the other way sends the trellis down another path.
        long onCpu = (long)Runs.RunTool("encode", Places.Sample, folder["cpu.mlic"], "--device", "cpu", "--json").Json["bytes"];
        Assert.Equal(1, (double)new FileInfo(folder["photo.mlic"]).Length / onCpu, 0.005);
    }

    [SkippableFact]
    public void A_programs_own_accelerator_and_buffers_give_what_the_hosts_memory_gives() =>
        Runs.Process("dotnet", [Program.Assembly, nameof(OwnAccelerator)], driver.Environment(Path.Join(Places.Installed("intel"), "lib")))
            .Succeeded();

    /// <summary>Its tests share a cache, so that the later ones load the binaries that the first compiled.</summary>
    public sealed class Driver : IDisposable
    {
        private readonly TemporaryFolder folder = new();

        internal string Name { get; init; } = "intel";

        public void Dispose() => folder.Dispose();

        internal Outcome Run(params string[] arguments)
        {
            string root = Places.Installed(Name);
            if (!File.Exists(folder["libOpenCL.so.1"]))
            {
                foreach (
                    string library in Directory
                        .GetFileSystemEntries(Path.Join(root, "lib"))
                        .Where(path => Path.GetFileName(path) != "libOpenCL.so")
                )
                    File.CreateSymbolicLink(folder[Path.GetFileName(library)], library);
            }
            return Runs.SpawnTool(Environment(folder.Root), [.. arguments, "--device", "opencl"]).Succeeded();
        }

        internal string Environment(string libraries) =>
            $"LD_LIBRARY_PATH={libraries} OCL_ICD_VENDORS={Places.Installed(Name)}/etc/OpenCL/vendors MLIC_CACHE={folder["cache"]}";
    }
}
