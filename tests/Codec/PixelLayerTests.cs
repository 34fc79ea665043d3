using Mlic.Native.Format;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Models;
using Mlic.Native.PixelLayer;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Codec;

/// <summary>What lossless and bounded files promise, on seeded pictures of every kind.</summary>
public class PixelLayerTests
{
    private static readonly MlicCodec[] Codecs = [.. new[] { 1, 2, 5 }.Select(WithThreads)];

    public static TheoryData<PixelFormat> Formats => [.. SeededPictures.StraightFormats];

    [Theory]
    [MemberData(nameof(Formats))]
    public void No_sample_is_off_by_more_than_the_bound_and_alpha_is_exact(PixelFormat format)
    {
        var random = new Random((int)format);
        (int, int)[] sizes = [(1, 1), (1, 70), (70, 1), (2, 2), (16, 16), (17, 33), (random.Next(3, 90), random.Next(3, 60))];
        foreach (
            ((int width, int height), int kind) in sizes.SelectMany(
                _ => Enumerable.Range(0, SeededPictures.Kinds),
                (size, kind) => (size, kind)
            )
        )
        {
            MlicPicture picture = SeededPictures.Make(
                new(width, height, format, width * format.PixelBytes() + random.Next(4)),
                kind,
                random
            );
            foreach (int bound in new[] { 0, random.GetItems([1, 2, 3, 9, 200, 3000, 65535], 1)[0] })
            {
                var options = new EncodeOptions { MaxError = bound, Step = random.Next(4) == 0 ? 2 : null };
                byte[] stream = Codecs[random.Next(3)].Encode(picture, options);
                (int colour, int alpha) = SeededPictures.LargestErrors(picture, Codecs[random.Next(3)], stream);
                Assert.True(colour <= bound && alpha == 0, $"{width}x{height}, kind {kind}, {options}: off by {colour} and {alpha}");
                Assert.InRange(MlicCodec.Identify(stream).MaxError.Value, colour, bound);
            }
        }
    }

    [Theory]
    [InlineData(420, 260, PixelFormat.Gray8, 0)]
    [InlineData(330, 300, PixelFormat.GrayAlpha16, 2)]
    [InlineData(9000, 3, PixelFormat.Bgra8, 0)]
    [InlineData(2, 9000, PixelFormat.Rgb16, 1)]
    public void A_picture_of_several_tiles_has_the_same_bytes_and_pixels_on_any_number_of_threads(
        int width,
        int height,
        PixelFormat format,
        int bound
    )
    {
        MlicPicture picture = SeededPictures.Make(new(width, height, format), SeededPictures.Noise, new Random(1));
        byte[][] streams = Array.ConvertAll(Codecs, codec => codec.Encode(picture, new() { MaxError = bound }));
        Assert.InRange(PlanOf(streams[0]).Tiles.Count, 2, 4);
        Assert.All(streams, stream => Assert.Equal(streams[0], stream));
        Assert.All(Codecs, codec => Assert.Equal((bound, 0), SeededPictures.LargestErrors(picture, codec, streams[0])));

        // Noise has nothing to find, and should cost little for the search.
        Assert.InRange(streams[0].Length, 0.8 * picture.Pixels.Length, 1.06 * picture.Pixels.Length);
    }

    [Theory]
    [InlineData(PixelFormat.Rgba8, null)]
    [InlineData(PixelFormat.Rgba16, 1.0)]
    [InlineData(PixelFormat.Gray8, 1.0)]
    public void A_lossless_stream_decodes_into_any_format_as_its_pixels_convert(PixelFormat own, double? step)
    {
        MlicPicture picture = SeededPictures.Make(new(21, 19, own), SeededPictures.Noise, new Random(2));
        byte[] stream = Codecs[1].Encode(picture, new() { Lossless = true, Step = step });
        foreach (PixelFormat format in SeededPictures.StraightFormats)
        {
            var target = new MlicPicture(new byte[21 * 19 * 8], new(21, 19, format), new());
            Codecs[1].DecodeInto(stream, target.Pixels, target.Layout, new() { FloatSynthesis = true });
            for (int n = 0; n < 21 * 19; n++)
            {
                int[] wanted = SeededPictures.Rgba(picture, n % 21, n / 21);
                if (format.IsGray())
                    Array.Fill(wanted, (wanted[..3].Sum() + 1) / 3, 0, 3);
                wanted[3] = format.HasAlpha() ? wanted[3] : own.Peak();
                Assert.Equal(
                    wanted.Select(value => (int)Math.Round((double)value * format.Peak() / own.Peak())),
                    SeededPictures.Rgba(target, n % 21, n / 21)
                );
            }
        }
    }

    [Fact]
    public void A_lossless_photo_is_smaller_without_a_base_and_with_one_its_prefix_is_a_preview()
    {
        (MlicCodec codec, MlicPicture photo) = (Fixtures.Codec, Fixtures.Photo(96, 64));
        byte[] plain = codec.Encode(photo, new() { Lossless = true }),
            stream = codec.Encode(photo, new() { Lossless = true, Quality = 40 });
        Assert.Equal(0, MlicCodec.Identify(plain).PreviewByteCount);
        Assert.InRange(plain.Length, 1000, Math.Min(stream.Length, 0.8 * Cli.ToolTests.Png(photo).Length));
        Assert.Contains(
            "no preview",
            Fixtures.Refused(MlicError.Truncated, () => codec.Decode(plain.AsSpan(..^1), new() { AllowPartial = true })).Message
        );

        MlicPicture whole = codec.Decode(stream),
            lossy = codec.Decode(codec.Encode(photo, new() { Quality = 40 }));
        Assert.Equal(photo.Pixels, whole.Pixels);
        Assert.Equal((lossy.TotalSlices + 1, lossy.TotalSlices + 1), (whole.Slices, whole.TotalSlices));
        foreach (int length in new[] { (int)MlicCodec.Identify(stream).PreviewByteCount, stream.Length - 1 })
        {
            MlicPicture preview = codec.Decode(stream.AsSpan(0, length), new() { AllowPartial = true });
            Assert.Equal(lossy.Pixels, preview.Pixels);
            Assert.Equal(lossy.Slices, preview.Slices);
        }
        Assert.Equal(lossy.Pixels, codec.Decode(stream, new() { Slices = lossy.Slices }).Pixels);
    }

    [Fact]
    public void A_wide_bound_gets_a_base_since_that_is_smaller()
    {
        byte[] stream = Fixtures.Codec.Encode(Fixtures.Photo(256, 192), new() { MaxError = 24 });
        Assert.Equal(LayerMode.Refinement, PlanOf(stream).Mode);
        Assert.InRange(stream.Length, 100, Codecs[1].Encode(Fixtures.Photo(256, 192), new() { MaxError = 24 }).Length - 1);
    }

    [Fact]
    public void Eight_bits_stretched_to_sixteen_cost_what_the_eight_do()
    {
        MlicPicture photo = Fixtures.Photo(128, 96),
            deep = Pictures.Channels.Convert(photo, deep: true);
        double eight = Codecs[1].Encode(photo, new() { Lossless = true }).Length;
        Assert.InRange(Codecs[1].Encode(deep, new() { Lossless = true }).Length / eight, 0.98, 1.02);
        Assert.InRange(Codecs[1].Encode(deep, new() { MaxError = 20 }).Length / eight, 0.98, 1.02);
    }

    [Fact]
    public void The_conformance_set_has_every_mode_and_both_lists_of_levels_and_several_tiles()
    {
        LayerPlan[] plans =
        [
            .. ConformanceSet.Load().Where(stream => stream.Name.StartsWith("layer-")).Select(stream => PlanOf(stream.Bytes)),
        ];
        Assert.Equal(Enum.GetValues<LayerMode>(), plans.Select(plan => plan.Mode).Distinct().Order());
        Assert.Contains(plans, plan => plan is { AlphaLevels: not null, ColourLevels: not null });
        Assert.Contains(plans, plan => plan.Tiles.Count > 1);
    }

    [Fact]
    public void A_layer_altered_behind_a_repaired_checksum_is_an_error_or_changes_no_pixel()
    {
        MlicPicture picture = ProbeScreen.Draw(new(40, 24));
        byte[] stream = Codecs[0].Encode(picture, new() { Lossless = true });
        (var header, int refused) = (FileHeader.Read(stream, 0), 0);
        for (int at = header.Length; at < stream.Length; at += at < header.Length + 12 ? 1 : 5)
        {
            byte[] altered = [.. stream];
            altered[at] ^= (byte)(1 << at % 8);
            byte[] file = header.Write(altered.AsSpan(header.Length));
            if (Record.Exception(() => Assert.Equal(picture.Pixels, Codecs[0].Decode(file).Pixels)) is not { } error)
                continue;
            Assert.Equal(MlicError.Damaged, Assert.IsType<MlicException>(error).Error);
            refused++;
        }
        Assert.InRange(refused, 0.9 * header.PayloadBytes / 5, header.PayloadBytes);
    }

    [Fact]
    public void A_stream_with_no_base_needs_no_model_and_keeps_to_the_limits()
    {
        byte[] stream = Codecs[0].Encode(Fixtures.Photo(70, 9), new() { Lossless = true });
        Assert.Equal(Fixtures.Photo(70, 9).Pixels, Fixtures.Codec.Decode(stream).Pixels);
        using var small = new MlicCodec(new() { MaxPixels = 4096 });
        Fixtures.Refused(MlicError.LimitExceeded, () => small.Decode(stream));

        var header = FileHeader.Read(stream, 0);
        byte[] huge = (header with { Layout = new(16384, 16384) }).Write(stream.AsSpan(header.Length));
        using var folder = new TemporaryFolder();
        Runs.SpawnTool("DOTNET_GCHeapHardLimit=0x10000000", "decode", folder.Write("huge.mlic", huge)).Failed(1, "huge.mlic", "damaged");
    }

    [Fact]
    public void Options_that_contradict_each_other_are_refused()
    {
        EncodeOptions[] wrong =
        [
            new() { MaxError = -1 },
            new() { Lossless = true, MaxError = 2 },
            new() { MaxError = 2, TargetBytes = 900 },
        ];
        Assert.All(wrong, options => Assert.Throws<ArgumentException>(() => Codecs[0].Encode(Fixtures.Photo(4, 4), options)));
        Runs.RunTool("encode", Places.Sample, "-", "--lossless", "--psnr", "40").Failed(2, "only one of", "--lossless");
    }

    [Fact]
    public void The_tool_and_the_plug_in_write_lossless_and_bounded_files()
    {
        MlicPicture photo = Fixtures.Photo(48, 40);
        byte[] png = Cli.ToolTests.Png(photo);
        foreach ((string[] flags, int bound) in new[] { (["--lossless"], 0), (new[] { "--max-error", "2" }, 2) })
        {
            byte[] stream = Runs.Piped(png, ["encode", "-", "-", .. flags]).Succeeded().Bytes;
            Assert.Equal((bound, 0), SeededPictures.LargestErrors(photo, Fixtures.Codec, stream));
            var info = Runs.Piped(stream, ["info", "-", "--json"]).Json;
            Assert.Equal((bound, 3), ((int)info["max_error"], (int)info["format_version"]));

            using var image = SixLabors.ImageSharp.Image.Load<SixLabors.ImageSharp.PixelFormats.Rgb24>(png);
            var saved = new MemoryStream();
            image.Save(saved, new ImageSharp.MlicEncoder { Options = new() { MaxError = bound } });
            Assert.Equal((bound, 0), SeededPictures.LargestErrors(photo, Fixtures.Codec, saved.ToArray()));
        }
    }

    private static MlicCodec WithThreads(int threads) =>
        new(Model.Open(new MemoryStream(Fixtures.TinyModel)), CpuKernels.Create(threads), new() { Threads = threads });

    private static LayerPlan PlanOf(byte[] stream)
    {
        var header = FileHeader.Read(stream, 0);
        var planes = new Planes(header.Layout.Format, header.Base.IsEmpty && header.Layout.Format.HasAlpha(), HasColour: true);
        return new LayerReader(stream.AsSpan(header.Length + header.BaseBytes), planes, header, header.Bounds).Plan;
    }
}
