using Mlic.Native.Format;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Models;
using Mlic.Native.Runtime;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Gpu;

/// <summary>Which device and which variant get the work, and what is remembered of that.</summary>
public class DeviceChoiceTests
{
    private static readonly DiskCache NoCache = new(null);

    [Fact]
    public void The_known_answer_test_names_the_operator_of_a_faulty_device()
    {
        using GpuKernels faulty = new(new FaultyDevice { Victim = "depthwise_fixed" }, 1),
            blurred = new(new FaultyDevice { Victim = "gdn_fused_float" }, 1);
        Assert.Contains("slice.1.inter.queries.spread", KnownAnswer.Check(faulty));
        Assert.Contains("floating", KnownAnswer.Check(blurred));
    }

    [Theory]
    [InlineData(null, null)]
    [InlineData(PointwiseKind.Gate, "entropy model")]
    [InlineData(PointwiseKind.ScaleIndex, "entropy model")]
    [InlineData(PointwiseKind.ToFixed, "encodes worse")]
    [InlineData(PointwiseKind.MultiplyByStep, "other pixels")]
    internal void A_GPU_gets_a_model_only_once_it_has_encoded_and_decoded_with_it(PointwiseKind? wrong, string? words)
    {
        byte[] model = Fixtures.ModelFileOf(Layers.Gated.GatedDesign.Tiny);
        using var auto = new MlicCodec(
            Model.Open(new MemoryStream(model)),
            CpuKernels.Create(1),
            null,
            new(() => 0, () => (new GpuKernels(new FaultyDevice { WrongKind = wrong }, 1), null))
        );
        auto.Prepare();
        Assert.Equal(wrong is null, auto.DeviceName == "faulty");
        Assert.Contains(words ?? "", auto.DeviceNote ?? "");
    }

    [Fact]
    public void The_cache_keeps_this_build_and_the_latest_three_others_and_touches_nothing_else()
    {
        using var folder = new TemporaryFolder();
        string bystander = folder.Write($"{Guid.Empty:N}/notes.txt", [1]);
        DiskCache[] builds = [.. Enumerable.Range(0, 6).Select(n => DiskCache.OfBuild(folder.Root, new Guid(n, 0, 0, new byte[8])))];
        Array.ForEach(builds, build => build.Write("key", [1]));
        foreach ((int n, string name) in folder.Names.Index())
            Directory.SetLastWriteTimeUtc(folder[name], DateTime.UnixEpoch.AddDays(n));
        builds[0].Prune();
        Assert.Equal([true, false, false, true, true, true], builds.Select(build => build.Read("key") is not null));
        Assert.True(File.Exists(bystander));
    }

    [Fact]
    public void A_named_device_that_is_absent_is_an_error_and_no_driver_is_no_note()
    {
        Assert.Contains(
            "no OpenCL driver",
            Fixtures.Refused(MlicError.DeviceUnavailable, () => Backends.Open(MlicDevice.OpenCL, 1, _ => null)).Message
        );
        Assert.Equal((null, null), Backends.AutoStart(1, _ => null).Open());
    }

    [Theory]
    [InlineData("", "fused and staged mma")]
    [InlineData("staged mma", "fused and staged")]
    [InlineData("fused", "fused mma and staged mma")]
    [InlineData("fused,fused mma", "staged mma")]
    [InlineData("fused,fused mma,staged,staged mma", null)]
    public void The_fastest_variant_that_passes_is_kept_for_each_form(string failing, string? chosen)
    {
        using GpuKernels kernels = new PtxDevice().Kernels();
        var tuner = new Tuner(NoCache, tried => failing.Split(',').Contains($"{tried.Variant}") ? "wrong" : null)
        {
            Time = (tried, _) => $"{tried.Variant}" is "fused" or "staged mma" ? 1 : 2,
        };
        Assert.Equal(chosen ?? "wrong", tuner.Tune(kernels) ?? $"{kernels.Variant}");
    }

    [Fact]
    public void A_choice_is_tested_again_but_timed_only_once_for_each_device()
    {
        using var folder = new TemporaryFolder();
        (int Tests, int Timings) Tune(bool backwards)
        {
            (int tests, int timings) = (0, 0);
            using GpuKernels kernels = new PtxDevice(backwards).Kernels();
            var tuner = new Tuner(new DiskCache(folder["cache"]), _ => ++tests > 0 ? null : "")
            {
                Time = (_, _) => ++timings > 4 ? -timings : timings,
            };
            Assert.Null(tuner.Tune(kernels));
            Assert.Equal(new Variant(FusedDoublings: -3), kernels.Variant);
            return (tests, timings);
        }
        Assert.Equal([(4, 6), (1, 0), (4, 6)], [Tune(false), Tune(false), Tune(true)]);
    }

    [Theory]
    [InlineData(0.1, -3)]
    [InlineData(1.5, 0)]
    [InlineData(5, 2)]
    [InlineData(100, 4)]
    public void Products_are_fused_up_to_the_size_at_which_staging_pays_for_its_launches(double launches, int doublings)
    {
        using GpuKernels kernels = new PtxDevice().Kernels();
        var tuner = new Tuner(NoCache, _ => null)
        {
            Time = (tried, size) => tried.Variant.Form == ProductForm.Fused ? Math.ScaleB(2, size) : launches + Math.ScaleB(1, size),
        };
        Assert.Null(tuner.Tune(kernels));
        Assert.Equal(doublings, kernels.Variant.FusedDoublings);
    }

    [Fact]
    public void A_damaged_or_unwritable_cache_is_only_empty()
    {
        using var folder = new TemporaryFolder();
        var cache = new DiskCache(folder.Root);
        cache.Write("key", [1, 2, 3]);
        Assert.Equal([1, 2, 3], cache.Read("key"));
        string file = folder[Assert.Single(folder.Names)];
        byte[] whole = File.ReadAllBytes(file);
        foreach (
            byte[] damaged in (byte[][])
                [
                    [],
                    whole[..^1],
                    [9, .. whole[1..]],
                    [.. whole, 0],
                ]
        )
        {
            File.WriteAllBytes(file, damaged);
            Assert.Null(cache.Read("key"));
        }

        var underAFile = new DiskCache(Path.Join(file, "cache"));
        underAFile.Write("key", [1]);
        Assert.Null(underAFile.Read("key"));
    }

    [Fact]
    public void Auto_starts_a_GPU_once_the_work_so_far_would_have_paid_for_it()
    {
        int starts = 0;
        using Model model = Model.Open(BuiltInModels.First);
        using var devices = new DeviceSwitch(
            CpuKernels.Create(1),
            1,
            new GpuStart(() => 3, () => (new PtxDevice().Kernels(), $"{++starts}"))
        );
        bool IsOnGpu()
        {
            Backend backend = devices.Enter(768.0 * 512 * model.WeightCount);
            backend.Leave();
            return backend.Kernels is GpuKernels;
        }
        Assert.Equal([.. Enumerable.Range(0, 10).Select(picture => picture >= 6)], Enumerable.Range(0, 10).Select(_ => IsOnGpu()));
        Assert.Equal(1, starts);
    }

    [Fact]
    public void A_GPU_that_starts_to_miscalculate_is_given_up_but_not_for_a_bad_stream()
    {
        var device = new FaultyDevice();
        using MlicCodec cpu = Fixtures.TinyCodec(),
            auto =
                new(
                    Model.Open(new MemoryStream(Fixtures.TinyModel)),
                    CpuKernels.Create(1),
                    null,
                    new(() => 0, () => (new GpuKernels(device, 1), null))
                );
        byte[] stream = cpu.Encode(Fixtures.Photo(40, 30), new() { Step = 0.25 });
        var header = FileHeader.Read(stream, 0);
        auto.Prepare();

        Fixtures.Refused(MlicError.Damaged, () => auto.Decode(header.Write([.. stream[header.Length..^40], .. new byte[40]])));
        Assert.Equal(("faulty", null), (auto.DeviceName, auto.DeviceNote));
        device.Victim = "pointwise_fixed";
        Assert.Equal(cpu.Decode(stream).Pixels, auto.Decode(stream).Pixels);
        Assert.Equal((cpu.DeviceName, "faulty miscalculated", true), (auto.DeviceName, auto.DeviceNote, device.IsDisposed));
    }
}
