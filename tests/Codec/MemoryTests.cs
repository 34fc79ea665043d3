using Mlic.Native.Decoder;
using Mlic.Native.Diagnostics;
using Mlic.Native.Encoder;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Simd;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Tests.Families;
using Mlic.Native.Verification;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Codec;

/// <summary>What keeps a large picture's memory small.</summary>
public class MemoryTests(ITestOutputHelper log)
{
    [Theory]
    [MemberData(nameof(FamilyTests.Names), MemberType = typeof(FamilyTests))]
    public void The_smallest_bands_strips_and_slabs_change_no_rounded_symbol_and_no_pixel(string family)
    {
        using var usual = new MlicCodec(ConformanceSet.OpenModel($"{family}:tiny"), CpuKernels.Create(1, 128));
        using var frugal = new MlicCodec(ConformanceSet.OpenModel($"{family}:tiny"), new FrugalKernels());
        MlicPicture photo = Fixtures.Photo(70, 150);
        var options = new EncodeOptions { Step = 0.25, Effort = 1 };
        byte[] stream = usual.Encode(photo, options);
        float[] Bits(MlicCodec codec) => Inspection.Of(codec, stream, 0, default, default).Bits;

        foreach (EncodeOptions each in (EncodeOptions[])[options, options with { Effort = 0 }])
        {
            // A search of the trellis ends with its band, and so finds another path.
            (byte[] expected, byte[] banded) = (usual.Encode(photo, each), frugal.Encode(photo, each));
            if (usual.Model.Networks.HasTrellis)
                Assert.Equal(Fidelity.Psnr(photo, usual.Decode(expected)), Fidelity.Psnr(photo, usual.Decode(banded)), 0.1);
            else
                Assert.Equal(expected, banded);
        }
        Assert.Equal(usual.Decode(stream).Pixels, frugal.Decode(stream).Pixels);
        Assert.Equal(Bits(usual), Bits(frugal));
    }

    [Theory]
    [MemberData(nameof(FamilyTests.Names), MemberType = typeof(FamilyTests))]
    public void A_wide_picture_in_windows_has_the_bits_of_a_whole_pass(string family)
    {
        using var usual = new MlicCodec(ConformanceSet.OpenModel($"{family}:tiny"), CpuKernels.Create(1, 128));
        using var narrow = new MlicCodec(ConformanceSet.OpenModel($"{family}:tiny"), new NarrowKernels());
        AssertSameBits(usual, narrow);
    }

    [Theory]
    [InlineData("ee6a8c2e1998cf5d")]
    [InlineData("a24dcb6f85bdb5a4")]
    public void So_it_has_with_a_built_in_model(string id)
    {
        using var usual = new MlicCodec(BuiltInModels.Open(id), CpuKernels.Create(1, 128));
        using var narrow = new MlicCodec(BuiltInModels.Open(id), new NarrowKernels());
        AssertSameBits(usual, narrow);
    }

    /// <summary>On a CPU that counts what it lends to tensors, and computes nothing.</summary>
    [Theory]
    [InlineData("mlic++", 4000, 720, 600)]
    [InlineData("gated", 4000, 380, 360)]
    [InlineData("gated", 64, 700, 660)]
    public void A_photo_of_24_megapixels_is_coded_within_a_budget(string architecture, int height, int encodeMiB, int decodeMiB)
    {
        using Model model = ConformanceSet.OpenModel(architecture);
        var layout = new PixelLayout(24_000_000 / height, height, PixelFormat.Gray8);
        (var pixels, byte[] stream) = (new byte[layout.ByteCount], null);
        long Peak(Action<Session> work)
        {
            var kernels = new CountingKernels();
            using (var session = new Session(model, kernels))
                work(session);
            Assert.Equal(0, kernels.Words);
            return kernels.MostWords * sizeof(int) >> 20;
        }

        // Everything that this back end returns is zero, which makes a stream that it agrees with.
        long encoding = Peak(session => stream = PictureEncoder.Encode(session, new(pixels, layout), new() { Step = 1 }, 1)),
            decoding = Peak(session => PictureDecoder.Decode(session, PictureDecoder.Admit(new(), stream, new()), stream, new()));
        log.WriteLine($"{encoding} MiB to encode, and {decoding} to decode");
        Assert.InRange(encoding, 116, encodeMiB);
        Assert.InRange(decoding, 116, decodeMiB);
    }

    private static void AssertSameBits(MlicCodec usual, MlicCodec narrow)
    {
        var layout = new PixelLayout(1490, 37);
        byte[] pixels = [.. Enumerable.Repeat(Fixtures.Photo(149, 37).Pixels, 10).SelectMany(part => part)],
            file = usual.Encode(pixels, layout, new() { Step = 0.5 });
        Assert.Equal(file, narrow.Encode(pixels, layout, new() { Step = 0.5 }));
        Assert.Equal(usual.Decode(file).Pixels, narrow.Decode(file).Pixels);
    }

    private sealed class NarrowKernels() : CpuKernels<Lanes128>(1), IKernels
    {
        public Granularity Granularity => Granularity.Cpu with { WindowPixels = 256 };
    }

    private sealed class FrugalKernels() : CpuKernels<Lanes128>(1), IKernels
    {
        public Granularity Granularity =>
            Granularity.Cpu with
            {
                StripPositions = 1,
                SlabWords = 1024,
                LoneWords = 512,
                FreeGrowthWords = 0,
                BandSymbols = 1,
            };
    }

    private sealed class CountingKernels : IKernels
    {
        public long Words { get; private set; }
        public long MostWords { get; private set; }
        public string Name => "counting";

        public Storage Allocate(long words)
        {
            MostWords = Math.Max(MostWords, Words += words);
            return new Nothing(() => Words -= words);
        }

        public void Prepare(Operator op, NumberFormat format) { }

        public void Run(Convolution op, in Call call, in Tensor output) { }

        public void Run(DepthwiseConvolution op, in Call call, in Tensor output) { }

        public void Run(Gdn op, in Call call, in Tensor output) { }

        public void Run(LayerNorm op, in Call call, in Tensor output) { }

        public void Run(WindowAttention op, in Call call, in Tensor output) { }

        public void Run(LinearAttention op, in Call call, in Tensor output) { }

        public void Run(SoftmaxAttention op, in Call call, in Tensor output) { }

        public void Run(DynamicDepthwise op, in Call call, in Tensor output) { }

        public void Run(Pooling op, in Call call, in Tensor output) { }

        public void Run(Pointwise op, in Call call, in Tensor output) { }

        public void Checksum(in Tensor tensor, in Tensor parts) { }

        public void Dispose() { }
    }

    private sealed class Nothing(Action disposed) : Storage
    {
        public override void Write(long offset, ReadOnlySpan<int> words) { }

        public override void Read(long offset, Span<int> words) => words.Clear();

        public override void Dispose() => disposed();
    }
}
