using System.Drawing;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Latent;
using Mlic.Native.Runtime;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Codec;

/// <summary>Files whose latent is in regions, and the bytes that a part of a picture needs.</summary>
public class RegionTests
{
    private const string WithPreviews = "gated:tiny with previews";

    private static readonly string[] Models =
    [
        WithPreviews,
        "mlic++:tiny",
        WithPreviews,
        "slic:tiny",
        "econtextformer:tiny",
        "gated:tiny",
        "mlic+:tiny",
    ];

    private static readonly MlicCodec Codec = Open(WithPreviews, 2);

    /// <summary>Fourteen regions, in rows far longer than the synthesis's reach.</summary>
    private static readonly Lazy<byte[]> Wide = new(() =>
        Codec.Encode(ProbePicture.Draw(1280, 100), new() { Step = 1, Plan = RegionPlan.Even(new(192, 64), 3) })
    );

    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 42)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Any_region_is_a_crop_of_the_whole_and_needs_only_its_own_bytes(int seed)
    {
        var random = new Random(seed);
        PixelFormat[] formats = [.. SeededPictures.StraightFormats];
        (int length, int breadth) = (random.Next(1, 1000), random.Next(1, 100));
        var layout = new PixelLayout(seed % 2 == 0 ? length : breadth, seed % 2 == 0 ? breadth : length, formats[seed % formats.Length]);
        var recipe = new ConformanceSet.Recipe(layout, Step: 1)
        {
            Lanes = random.Next(1, 100),
            Region = new Size(random.Next(1, 5), random.Next(1, 5)) * 64,
            Tiles = new(random.Next(3), random.Next(3)),
            Layer = random.Next(6) is < 3 and var mode ? new((PixelLayer.LayerMode)mode, new(0, 3)) : null,
        };
        using MlicCodec one = Open(Models[seed % Models.Length], 1),
            several = Open(Models[seed % Models.Length], random.Next(2, 5));
        byte[] file;
        using (Engine.Lease lease = several.Rent())
            file = ConformanceWriter.Write(lease.Session, recipe);

        int scale = 1 << seed % 5;
        MlicPicture whole = one.Decode(file, new() { Downscale = scale });
        for (int n = 0; n < 3; n++)
        {
            (int x, int y) = (random.Next(layout.Width), random.Next(layout.Height));
            var options = new DecodeOptions
            {
                Downscale = scale,
                Region = new(x, y, random.Next(Math.Min(200, layout.Width - x)) + 1, random.Next(Math.Min(200, layout.Height - y)) + 1),
            };
            Raster expected = new Raster(whole.Pixels, whole.Layout, 0).Part(Framing.Of(layout, options).Part).Copy();
            Assert.Equal(expected.Pixels.ToArray(), several.Decode(Fetched(file, options), options).Pixels);
        }
    }

    [Fact]
    public void The_decoder_has_the_very_pixels_that_the_encoder_measured_across_regions()
    {
        MlicPicture photo = TestPhoto.Load();
        var options = new EncodeOptions
        {
            Step = 0.5,
            Tiles = default(Layers.TileChoice),
            Plan = RegionPlan.Even(new(128, 64), 2),
        };
        using Engine.Lease lease = Fixtures.Codec.Rent();
        Step step = Step.Nearest(0.5);
        Tensor latent = lease.Session.Analyse(new(photo.Pixels, photo.Layout), step),
            decoded =
                new LatentWriter(lease.Session, default) { Windows = [Window.Whole(new(latent.Width, latent.Height))] }
                    .Write(new(latent, step) { Plan = options.Plan(new(256, 192)) })
                    .Decoded[0];
        var expected = new byte[photo.Pixels.Length];
        new Synthesis(lease.Session, step, default).Run(decoded, new Raster(expected, photo.Layout, 255));

        MlicPicture inRegions = Fixtures.Codec.Decode(Fixtures.Codec.Encode(photo, options));
        Assert.Equal(expected, inRegions.Pixels);
        MlicPicture inOne = Fixtures.Codec.Decode(Fixtures.Codec.Encode(photo, options with { Plan = null }));
        Assert.Equal(Fidelity.Psnr(photo, inOne), Fidelity.Psnr(photo, inRegions), 0.15);
    }

    [Fact]
    public void A_region_and_a_scale_each_take_a_part_of_the_bytes_and_of_the_work()
    {
        (long Bytes, long Work) Cost(DecodeOptions options)
        {
            using MlicCodec codec = Open(WithPreviews, 1);
            var input = new CountingStream(Wide.Value);
            long work = Diagnostics.LayerProfile.Of(codec, () => codec.DecodeFrom(input, options)).Entries.Sum(entry => entry.MultiplyAdds);
            Assert.Equal(MlicCodec.Identify(Wide.Value).RangesFor(options).Sum(range => range.Length), input.Count);
            Assert.Equal(Wide.Value.Length, input.Position);
            return (input.Count, work);
        }
        (long bytes, long work) = Cost(new());
        Assert.Equal(Wide.Value.Length, bytes);
        Assert.All([new() { Region = new(0, 0, 30, 30) }, new DecodeOptions { Downscale = 16 }], options =>
        {
            Assert.InRange(Cost(options).Bytes, 1, bytes / 2);
            Assert.InRange(Cost(options).Work, 1, work / 3);
        });
        Assert.Single(MlicCodec.Identify(Wide.Value).RangesFor(new() { Downscale = 8 }));
    }

    [Fact]
    public void A_changed_or_missing_byte_in_any_range_is_an_error()
    {
        var options = new DecodeOptions { Region = new(600, 70, 9, 9), Downscale = 8 };
        byte[] fetched = Fetched(Wide.Value, options);
        foreach (MlicByteRange range in MlicCodec.Identify(fetched).RangesFor(options))
        {
            byte[] altered = [.. fetched];
            altered[range.Offset + range.Length - 1] ^= 4;
            Fixtures.Refused(MlicError.Damaged, () => Codec.Decode(altered, options));
        }
        Fixtures.Refused(MlicError.Truncated, () => Codec.Decode(fetched.AsSpan(..^1), options));
    }

    [Fact]
    public void A_cut_file_gives_the_slices_that_all_its_regions_have()
    {
        int[] slices =
        [
            .. Enumerable
                .Range(5, 6)
                .Select(tenths =>
                {
                    MlicPicture cut = Codec.Decode(Wide.Value.AsSpan(0, Wide.Value.Length * tenths / 10), new() { AllowPartial = true });
                    Assert.Equal(Codec.Decode(Wide.Value, new() { Slices = cut.Slices }).Pixels, cut.Pixels);
                    return cut.Slices;
                }),
        ];
        Assert.Equal(slices.Order(), slices);
        Assert.Equal([2, 3], slices[^2..]);
    }

    [Fact]
    public void An_index_that_understates_what_is_needed_is_damage()
    {
        var header = FileHeader.Read(Wide.Value, 0);
        byte[] With(FileIndex index) => (header with { Index = index }).Write(Wide.Value.AsSpan(header.Length));
        Assert.Equal(Wide.Value, With(header.Index));
        Fixtures.Refused(MlicError.Damaged, () =>
            Codec.Decode(With(header.Index with { Margin = 0 }), new() { Region = new(200, 0, 9, 9) })
        );
        Fixtures.Refused(MlicError.Damaged, () =>
            Codec.Decode(With(header.Index with { ScaleTiers = [1, 1, 1] }), new() { Downscale = 4 })
        );
    }

    [Theory]
    [InlineData(2560, 2432, 1)]
    [InlineData(2560, 2560, 2)]
    [InlineData(8256, 64, 2)]
    public void Only_a_large_or_a_very_wide_picture_has_regions(int width, int height, int fewest)
    {
        using Engine.Lease lease = Codec.Rent();
        var shape = new Shape(height / 16, width / 16, 2, NumberFormat.Float);
        Tensor latent = lease.Session.Executor.Upload(
            shape,
            [.. Enumerable.Range(0, (int)shape.Size).Select(n => BitConverter.SingleToInt32Bits(n % 3 * 4000))]
        );
        Assert.InRange(RegionPlan.For(lease.Session, latent, Step.One).Regions.Count, fewest, fewest == 1 ? 1 : 9);
    }

    private static MlicCodec Open(string model, int threads) =>
        new(ConformanceSet.OpenModel(model), CpuKernels.Create(threads), new() { Threads = threads });

    /// <summary>What a client has that has asked a server for the ranges of a file, with nonsense between them.</summary>
    private static byte[] Fetched(byte[] file, DecodeOptions options)
    {
        IReadOnlyList<MlicByteRange> ranges = MlicCodec.Identify(file).RangesFor(options);
        var fetched = new byte[ranges[^1].Offset + ranges[^1].Length];
        Array.Fill(fetched, (byte)0xA5);
        foreach ((long offset, long length) in ranges)
            Array.Copy(file, offset, fetched, offset, length);
        return fetched;
    }

    private sealed class CountingStream(byte[] bytes) : MemoryStream(bytes)
    {
        public long Count { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            int read = base.Read(buffer);
            Count += read;
            return read;
        }
    }
}
