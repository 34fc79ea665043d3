using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Reference;
using Mlic.Native.Models;

namespace Mlic.Native.Tests.Codec;

public class RoundTripTests
{
    private static readonly MlicCodec Codec = Fixtures.Codec;

    [Theory]
    [InlineData(1, 1)]
    [InlineData(1, 70)]
    [InlineData(65, 1)]
    [InlineData(64, 64)]
    [InlineData(129, 63)]
    [InlineData(301, 203)]
    public void A_picture_of_any_size_comes_back(int width, int height)
    {
        MlicPicture photo = Fixtures.Photo(width, height),
            decoded = Codec.Decode(Codec.Encode(photo, new() { Quality = 80 }));
        Assert.Equal(photo.Layout, decoded.Layout);
        Assert.InRange(Fidelity.Psnr(photo, decoded), 28, 100);
    }

    [Fact]
    public void Size_and_fidelity_rise_with_quality()
    {
        MlicPicture photo = Fixtures.Photo(192, 128);
        byte[][] streams = [.. Enumerable.Range(0, 6).Select(n => Codec.Encode(photo, new() { Quality = 20 * n }))];
        double[] psnr = Array.ConvertAll(streams, stream => Fidelity.Psnr(photo, Codec.Decode(stream)));
        Assert.All(Enumerable.Range(1, 5), n =>
            Assert.True(streams[n].Length > streams[n - 1].Length && psnr[n] > psnr[n - 1], $"quality {20 * n}")
        );
    }

    [Theory]
    [InlineData(Step.Finest)]
    [InlineData(1)]
    [InlineData(Step.Coarsest)]
    public void Every_width_and_thread_count_decodes_the_reference_pixels(double step)
    {
        using MlicCodec reference = Fixtures.TinyCodec(new ReferenceKernels());
        byte[] stream = reference.Encode(Fixtures.Photo(70, 50), new() { Step = step }),
            expected = reference.Decode(stream).Pixels;
        Assert.True(expected.Distinct().Count() > 1);
        foreach ((int threads, int width) in new[] { (1, 128), (2, 256), (5, 512) })
        {
            using MlicCodec codec = Fixtures.TinyCodec(CpuKernels.Create(threads, width));
            Assert.Equal(expected, codec.Decode(stream).Pixels);
        }
    }

    [Fact]
    public void Float_synthesis_is_within_one_level_of_the_exact_picture()
    {
        byte[] stream = Codec.Encode(Fixtures.Photo(128, 128));
        byte[] exact = Codec.Decode(stream).Pixels,
            real = Codec.Decode(stream, new() { FloatSynthesis = true }).Pixels;
        Assert.Equal(1, exact.Zip(real, (a, b) => Math.Abs(a - b)).Max());
    }

    [Fact]
    public void The_container_adds_at_most_64_bytes()
    {
        var header = new FileHeader
        {
            Layout = new(16384, 16384),
            ModelId = 1,
            Step = Step.Nearest(Step.Coarsest),
            Metadata = new(),
        };
        const int Payload = 1 << 24,
            SliceChecks = 10,
            Flush = 2;
        Assert.InRange(header.Write(new byte[Payload]).Length - Payload + SliceChecks + Flush, 0, 64);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_warm_call_allocates_little_beyond_its_result(bool isGated)
    {
        string model = isGated ? BuiltInModels.Second : BuiltInModels.First;
        using var codec = new MlicCodec(new() { Threads = 1, Device = MlicDevice.Cpu, ModelPath = model });
        MlicPicture photo = Fixtures.Photo(384, 256);
        byte[] stream = codec.Encode(photo);
        codec.Decode(stream);

        long start = GC.GetAllocatedBytesForCurrentThread();
        codec.Encode(photo);
        long encoded = GC.GetAllocatedBytesForCurrentThread();
        codec.Decode(stream);
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - encoded - photo.Pixels.Length, 0, 48 << 10);
        Assert.InRange(encoded - start - 2 * stream.Length, 0, 256 << 10);
    }
}
