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

    /// <summary>On a CPU that counts what it lends to tensors, and computes nothing.</summary>
    [Theory]
    [InlineData("mlic++", 720, 600)]
    [InlineData("gated", 380, 360)]
    public void A_photo_of_24_megapixels_is_coded_within_a_budget(string architecture, int encodeMiB, int decodeMiB)
    {
        using Model model = ConformanceSet.OpenModel(architecture);
        var layout = new PixelLayout(6000, 4000, PixelFormat.Gray8);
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

    private sealed class FrugalKernels() : CpuKernels<Lanes128>(1), IKernels
    {
        public Granularity Granularity =>
            Granularity.Cpu with { StripPositions = 1, SlabWords = 1024, LoneWords = 512, FreeGrowthWords = 0, BandSymbols = 1 };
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
