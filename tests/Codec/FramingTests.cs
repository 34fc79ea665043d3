using System.Drawing;
using Mlic.Native.Pictures;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Codec;

/// <summary>Decoding a region, or at a smaller scale.</summary>
public class FramingTests
{
    private static readonly MlicCodec Codec = Fixtures.Codec;

    public static TheoryData<int> Seeds => [.. Enumerable.Range(0, 30)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void Any_region_at_any_scale_and_in_any_format_is_a_crop_of_the_whole_pictures_means(int seed)
    {
        var random = new Random(seed);
        PixelFormat[] formats = [.. SeededPictures.StraightFormats];
        var layout = new PixelLayout(random.Next(1, 90), random.Next(1, 70), formats[seed % formats.Length]);
        MlicPicture picture = SeededPictures.Make(layout, random.Next(SeededPictures.Kinds), random);
        byte[] file = Codec.Encode(picture, seed % 3 == 0 ? new() { Lossless = true } : new() { Step = 1 });
        (int x, int y, int scale) = (random.Next(layout.Width), random.Next(layout.Height), 1 << seed % 5);
        var region = new Rectangle(x, y, random.Next(layout.Width - x) + 1, random.Next(layout.Height - y) + 1);
        var options = new DecodeOptions { Downscale = scale, Region = region };

        MlicPicture whole = Codec.Decode(file),
            part = Codec.Decode(file, options);
        Assert.Equal(MlicCodec.Identify(file).LayoutFor(options), part.Layout);
        Assert.Equal(Enumerable.Range(x, region.Width).DistinctBy(column => column / scale).Count(), part.Layout.Width);
        Assert.Equal(Enumerable.Range(y, region.Height).DistinctBy(row => row / scale).Count(), part.Layout.Height);

        var padded = new PixelLayout(part.Layout.Width, part.Layout.Height, layout.Format, part.Layout.Stride + 3);
        var filled = new MlicPicture(new byte[padded.ByteCount], padded, new());
        Codec.DecodeInto(file, filled.Pixels, padded, options);
        for (int n = 0; n < part.Layout.PixelCount; n++)
        {
            (int row, int column) = Math.DivRem(n, part.Layout.Width);
            int[] expected = Mean(whole, new((x / scale + column) * scale, (y / scale + row) * scale, scale, scale));
            Assert.Equal(expected, SeededPictures.Rgba(part, column, row));
            Assert.Equal(expected, SeededPictures.Rgba(filled, column, row));
        }
    }

    [Fact]
    public void Hidden_colour_does_not_bleed_into_a_format_without_alpha()
    {
        byte[] file = Codec.Encode([200, 0, 0, 255, 0, 255, 0, 0], new(2, 1, PixelFormat.Rgba8), new() { Lossless = true }),
            pixel = new byte[3];
        Codec.DecodeInto(file, pixel, new(1, 1, PixelFormat.Bgr8), new() { Downscale = 2 });
        Assert.Equal([0, 0, 200], pixel);
    }

    [Theory]
    [InlineData(3, 0, 0, 1, 1)]
    [InlineData(0, 0, 0, 1, 1)]
    [InlineData(32, 0, 0, 1, 1)]
    [InlineData(1, -1, 0, 2, 1)]
    [InlineData(1, 0, 0, 0, 1)]
    [InlineData(1, 1, 0, 20, 1)]
    [InlineData(1, 0, 5, 1, int.MaxValue)]
    public void A_scale_or_a_region_that_cannot_be_is_refused(int scale, int x, int y, int width, int height)
    {
        byte[] file = Codec.Encode(Fixtures.Photo(20, 10));
        Assert.Throws<ArgumentException>(() => Codec.Decode(file, new() { Downscale = scale, Region = new(x, y, width, height) }));
    }

    [Fact]
    public void The_tool_gives_a_region_at_a_scale_with_its_size_on_paper()
    {
        byte[] file = Codec.Encode(Fixtures.Photo(70, 50), new() { Metadata = new() { Resolution = new(400, 400) } });
        Outcome Decode(params string[] options) => Piped(file, ["decode", "-", "-", .. options]);
        MlicPicture part = PictureReader.Read(
            Decode("--region", "8, 4,62,40", "--downscale", "4").Succeeded().Bytes,
            new MlicCodecOptions()
        );
        Assert.Equal(Codec.Decode(file, new() { Region = new(8, 4, 62, 40), Downscale = 4 }).Pixels, part.Pixels);
        Assert.Equal((16, 10), (part.Layout.Width, part.Layout.Height));
        Assert.Equal(
            100,
            part.Metadata.Resolution.Value is var (dots, _, unit) && unit == MlicResolutionUnit.Inch ? dots : 2.54 * dots,
            0.1
        );

        Decode("--region", "8,4,63,40").Failed(1, "63x40 at 8,4", "70x50");
        Decode("--region", "8,4,10").Failed(2, "--region", "width and height");
        Decode("--downscale", "3").Failed(2, "2, 4, 8 or 16");
    }

    private static int[] Mean(MlicPicture picture, Rectangle square)
    {
        square.Intersect(new(0, 0, picture.Layout.Width, picture.Layout.Height));
        int[][] pixels =
        [
            .. Enumerable
                .Range(0, square.Width * square.Height)
                .Select(n => SeededPictures.Rgba(picture, square.X + n % square.Width, square.Y + n / square.Width)),
        ];
        double opacity = pixels.Sum(pixel => (double)pixel[3]);
        double Of(int channel) =>
            channel == 3 || opacity == 0
                ? pixels.Average(pixel => pixel[channel])
                : pixels.Sum(pixel => (double)pixel[channel] * pixel[3]) / opacity;
        return [.. Enumerable.Range(0, 4).Select(channel => (int)Math.Floor(Of(channel) + 0.5))];
    }
}
