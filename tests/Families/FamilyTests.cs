using Mlic.Native.Diagnostics;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Latent;
using Mlic.Native.Layers;
using Mlic.Native.Models;
using Mlic.Native.Runtime;
using Mlic.Native.Tests.Gpu.Ptx;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Families;

public class FamilyTests
{
    public static TheoryData<string> Names => ["mlic++", "mlic", "mlic+", "slic", "econtextformer", "gated"];

    [Theory]
    [MemberData(nameof(Names))]
    public void At_full_size_every_CPU_level_decodes_to_the_pixels_that_the_encoder_saw(string family)
    {
        using var folder = new TemporaryFolder();
        Design design = Architectures.ByName.GetValueOrDefault($"{family}:paper", Architectures.ByName[family]);
        string model = folder.Write("model", Fixtures.ModelFileOf(design, half: true));
        MlicPicture photo = Fixtures.Photo(61, 47);
        byte[] stream,
            expected = new byte[photo.Pixels.Length];
        using (var encoder = new MlicCodec(Model.Open(model), CpuKernels.Create(2)))
        {
            stream = encoder.Encode(photo, new() { Step = 0.1 });
            using Engine.Lease lease = encoder.Rent();
            Step step = Step.Nearest(0.1);
            Tensor latent = lease.Session.Analyse(new PixelView(photo.Pixels, photo.Layout), step),
                decoded =
                    new LatentWriter(lease.Session, default) { Windows = [Window.Whole(new(latent.Width, latent.Height))] }
                        .Write(new(latent, step))
                        .Decoded[0];
            new Synthesis(lease.Session, step, default).Run(decoded, new Raster(expected, photo.Layout, 255));
        }
        Assert.InRange(expected.Distinct().Count(), 16, 256);

        using (var widest = new MlicCodec(Model.Open(model), CpuKernels.Create(2, 512)))
            Assert.Equal(expected, widest.Decode(stream).Pixels);
        string file = folder.Write("stream", stream),
            hash = PixelHash.Of(new(expected, photo.Layout));
        Assert.All(["DOTNET_EnableAVX512=0", "DOTNET_EnableAVX2=0", "DOTNET_EnableHWIntrinsic=0"], level =>
            Assert.StartsWith(hash, Runs.SpawnTool(level, "verify", file, "-m", model, "--device", "cpu").Succeeded().Output)
        );
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void The_conformance_stream_decodes_through_PTX(string family)
    {
        using IKernels gpu = new PtxDevice().Kernels();
        using var check = new ConformanceCheck(gpu);
        Assert.Null(check.Fault(ConformanceSet.Load().First(stream => stream.Model == $"{family}:tiny")));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Effort_prefixes_and_inspection_work(string family)
    {
        using MlicCodec codec = Fixtures.CodecOf(Fixtures.ModelFileOf(Architectures.ByName[$"{family}:tiny"]));
        MlicPicture photo = Fixtures.Photo(130, 70);
        byte[] stream = codec.Encode(photo, new() { Step = 0.25, Effort = 3 });
        MlicPicture cut = codec.Decode(stream.AsSpan(0, stream.Length - 20), new() { AllowPartial = true });
        Assert.Equal(cut.TotalSlices - 1, cut.Slices);
        Assert.Equal(codec.Decode(stream, new() { Slices = cut.Slices }).Pixels, cut.Pixels);
        Assert.InRange(Inspection.Of(codec, stream, 1, (0, 0), default).BitsBySlice.Sum() / 8, 0.97 * stream.Length - 60, stream.Length);
    }

    [Theory]
    [InlineData("mlic++:tiny")]
    [InlineData("mlic+:tiny")]
    [InlineData("mlic:tiny")]
    [InlineData("slic:tiny")]
    [InlineData("gated:tiny")]
    public void Contexts_switch_off_one_by_one(string architecture)
    {
        Design design = Architectures.ByName[architecture];
        MlicPicture photo = Fixtures.Photo(40, 30);
        for (int count = 1; count <= design.Contexts.Count; count++)
        {
            string[] without = [.. design.Contexts.TakeLast(count)];
            using MlicCodec codec = Fixtures.CodecOf(Fixtures.ModelFileOf(design with { Without = without }));
            string[] present =
            [
                .. codec.Model.File.Parameters.Select(p => p.Name.Split('.')).Where(path => path[0] == "slice").Select(path => path[2]),
            ];
            Assert.Equal(design.Contexts.Except(without), design.Contexts.Intersect(present));
            Assert.Equal(photo.Layout, codec.Decode(codec.Encode(photo, Fixtures.ModelAlone)).Layout);
        }
    }
}
