using System.Drawing;
using Mlic.Native.Encoder.Regions;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using Mlic.Native.Runtime;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Codec;

/// <summary>What the encoder does by default with pictures that are not plain photos.</summary>
public class RegionChoiceTests
{
    private static readonly MlicCodec Codec = Fixtures.Codec;
    private static readonly Rectangle Inset = new(160, 64, 160, 128);

    [Fact]
    public void A_photo_gets_the_learned_transform_alone()
    {
        MlicPicture photo = Fixtures.Photo(320, 200);
        foreach (MlicPicture picture in new[] { photo, Channels.Convert(photo, gray: true), Channels.Convert(photo, deep: true) })
            Assert.False(HasGraphics(picture));
        byte[] stream = Codec.Encode(photo, new() { Quality = 50 });
        Assert.Null(FileHeader.Read(stream, 0).Parts);
        Assert.Equal(Codec.Encode(photo, new() { Step = Codec.Model.StepAt(50).Value }), stream);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(8, false)]
    public void Edges_that_recur_are_graphics_only_if_they_are_abrupt(int rampWidth, bool isGraphics)
    {
        // Bars across the picture, in two halves of which the lower is grainy, so that flat colour does not decide it.
        (var layout, var random) = (new PixelLayout(256, 256, PixelFormat.Gray8), new Random(1));
        double Bar(int x) => Math.Clamp((Math.Abs(x % 64 - 31.5) - 16) / rampWidth, -1, 1);
        byte Level(int i) => (byte)(i < 256 * 128 ? 128 + 90 * Math.Sin(Math.PI / 2 * Bar(i % 256)) : random.Next(100, 108));
        Assert.Equal(isGraphics, HasGraphics(new([.. Enumerable.Range(0, 256 * 256).Select(Level)], layout, new())));
    }

    [SkippableFact]
    public void No_Kodak_photo_is_taken_for_graphics() => Assert.DoesNotContain(Fixtures.Kodak(), HasGraphics);

    [Theory]
    [InlineData(0)]
    [InlineData(80)]
    [InlineData(100)]
    public void A_page_of_text_is_never_larger_than_its_lossless_file(double quality)
    {
        MlicPicture page = Page(withPhoto: false);
        byte[] stream = Codec.Encode(page, new() { Quality = quality }),
            lossless = Codec.Encode(page, new() { Lossless = true });
        Assert.InRange(stream.Length, 50, lossless.Length);
        Assert.InRange(lossless.Length, 50, Codec.Encode(page, new() { Step = 0.4 }).Length / 10);
        Assert.InRange(Fidelity.Psnr(page, Codec.Decode(stream)), quality == 0 ? 20 : 50, 100);
    }

    [Fact]
    public void A_page_with_a_photo_in_it_gets_the_transform_for_the_photo_and_the_layer_for_the_rest()
    {
        MlicPicture page = Page(withPhoto: true);
        byte[] stream = Codec.Encode(page);
        Assert.Equal(Inset, FileHeader.Read(stream, 0).Base);
        Assert.InRange(
            stream.Length,
            500,
            1.1 * (Codec.Encode(Fixtures.Photo(160, 128)).Length + Codec.Encode(Page(withPhoto: false)).Length)
        );
        MlicPicture decoded = Codec.Decode(stream);
        Assert.Equal(page.Pixels[..(Inset.Top * page.Layout.Stride)], decoded.Pixels[..(Inset.Top * page.Layout.Stride)]);
        Assert.InRange(Fidelity.Psnr(page, decoded), 38, 60);

        byte[] sized = Codec.Encode(page, new() { TargetBytes = stream.Length * 3 / 4 });
        Assert.InRange(sized.Length, stream.Length * 0.72, stream.Length * 0.75);
        Assert.InRange(Fidelity.Psnr(page, Codec.Decode(sized)), 35, 60);
    }

    [Fact]
    public void A_flat_picture_costs_next_to_nothing()
    {
        var layout = new PixelLayout(640, 480);
        byte[] pixels = [.. Enumerable.Range(0, (int)layout.ByteCount).Select(i => (byte)(40 + 70 * (i % 3)))],
            stream = Codec.Encode(pixels, layout);
        Assert.InRange(stream.Length, 40, 90);
        Assert.Equal(pixels, Codec.Decode(stream).Pixels);
    }

    [Fact]
    public void Targets_reach_past_quality_100_up_to_lossless()
    {
        MlicPicture photo = Fixtures.Photo(160, 128);
        byte[] finest = Codec.Encode(photo, new() { Quality = 100 }),
            lossless = Codec.Encode(photo, new() { Lossless = true });
        double start = Fidelity.Psnr(photo, Codec.Decode(finest));
        int previous = finest.Length;
        foreach (double psnr in new[] { start + 0.5, start + 4, 56 })
        {
            byte[] stream = Codec.Encode(photo, new() { TargetPsnr = psnr });
            Assert.InRange(Fidelity.Psnr(photo, Codec.Decode(stream)), psnr, psnr + 0.3);
            Assert.InRange(stream.Length, previous, lossless.Length);
            previous = stream.Length;
        }
        int between = (finest.Length + lossless.Length) / 2;
        byte[] sized = Codec.Encode(photo, new() { TargetBytes = between });
        Assert.InRange(sized.Length, 0.98 * between, between);
        Assert.InRange(Fidelity.Psnr(photo, Codec.Decode(sized)), start + 2, 60);
        Assert.All(
            new EncodeOptions[]
            {
                new() { TargetBytes = lossless.Length },
                new() { TargetBitsPerPixel = 100 },
                new() { TargetPsnr = 100 },
            },
            options => Assert.Equal(photo.Pixels, Codec.Decode(Codec.Encode(photo, options)).Pixels)
        );
    }

    [Theory]
    [InlineData(10)]
    [InlineData(12)]
    [InlineData(14)]
    public void Samples_that_use_part_of_their_range_are_coded_in_it_and_come_back_in_it(int bits)
    {
        (MlicPicture photo, int peak) = (Fixtures.Photo(128, 96), (1 << bits) - 1);
        var narrow = new MlicPicture(
            [.. photo.Pixels.SelectMany(v => BitConverter.GetBytes((ushort)(v * peak / 255)))],
            new(128, 96, PixelFormat.Rgb16),
            new()
        );
        byte[] stream = Codec.Encode(narrow),
            eight = Codec.Encode(photo);
        int[] samples = [.. Codec.Decode(stream).Pixels.Chunk(2).Select(pair => (int)BitConverter.ToUInt16(pair))];
        Assert.InRange(samples.Max(), peak / 2, peak);
        double error = samples.Zip(photo.Pixels, (a, b) => Math.Pow((double)a / peak - b / 255.0, 2)).Average();
        Assert.Equal(Fidelity.Psnr(photo, Codec.Decode(eight)), Fidelity.Psnr(error), 0.3);
        Assert.Equal(1, (double)stream.Length / eight.Length, 0.02);
    }

    [Fact]
    public void Colour_under_alpha_0_costs_nothing_unless_the_file_is_lossless()
    {
        MlicPicture CutOut(int seed)
        {
            (MlicPicture picture, var random) = (Channels.Convert(Fixtures.Photo(160, 128), alpha: true), new Random(seed));
            foreach (int n in Enumerable.Range(0, 160 * 128).Where(n => Math.Abs(n % 160 - 90) + Math.Abs(n / 160 - 60) > 50))
            {
                random.NextBytes(picture.Pixels.AsSpan(4 * n, 3));
                picture.Pixels[4 * n + 3] = 0;
            }
            return picture;
        }
        byte[] stream = Codec.Encode(CutOut(1));
        Assert.Equal(stream, Codec.Encode(CutOut(2)));
        Assert.InRange(stream.Length, 200, 0.5 * Codec.Encode(Fixtures.Photo(160, 128)).Length);
        Assert.InRange(Fidelity.Psnr(CutOut(1), Codec.Decode(stream)), 34, 60);
        Assert.Equal(0, SeededPictures.LargestErrors(CutOut(1), Codec, stream).Alpha);
        Assert.Equal(CutOut(1).Pixels, Codec.Decode(Codec.Encode(CutOut(1), new() { Lossless = true })).Pixels);
    }

    [Theory]
    [MemberData(nameof(PixelLayerTests.Formats), MemberType = typeof(PixelLayerTests))]
    public void Every_kind_of_picture_has_a_default_file_with_exact_alpha_and_meets_a_PSNR(PixelFormat format)
    {
        var random = new Random((int)format);
        using MlicCodec codec = Fixtures.TinyCodec();
        for (int kind = 0; kind < SeededPictures.Kinds; kind++)
        {
            MlicPicture picture = SeededPictures.Make(new(random.Next(1, 50), random.Next(1, 40), format), kind, random);
            Assert.Equal(0, SeededPictures.LargestErrors(picture, codec, codec.Encode(picture)).Alpha);
            var decoded = new MlicPicture(new byte[picture.Pixels.Length], picture.Layout, new());
            codec.DecodeInto(codec.Encode(picture, new() { TargetPsnr = 45 }), decoded.Pixels, decoded.Layout);
            Assert.InRange(Fidelity.Psnr(picture, decoded), 45, 100);
        }
    }

    private static bool HasGraphics(MlicPicture picture)
    {
        using Engine.Lease lease = Codec.Rent();
        return new Survey(lease.Session.Job(picture)).Graphics.Contains(true);
    }

    private static MlicPicture Page(bool withPhoto)
    {
        MlicPicture larger = ProbeScreen.Draw(new(336, 2 * 208));
        var page = new Raster(larger.Pixels.AsMemory(0, 208 * larger.Layout.Stride), new(336, 208), 255);
        byte[] photo = Fixtures.Photo(Inset.Width, Inset.Height).Pixels;
        for (int y = 0; withPhoto && y < Inset.Height; y++)
            photo.AsSpan(3 * y * Inset.Width, 3 * Inset.Width).CopyTo(page.Part(Inset).Row(y));
        return new MlicPicture(page.Pixels.ToArray(), page.Layout, new());
    }
}
