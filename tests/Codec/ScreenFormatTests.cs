namespace Mlic.Native.Tests.Codec;

public class ScreenFormatTests
{
    private static readonly MlicCodec Codec = Fixtures.Codec;

    [Theory]
    [InlineData(PixelFormat.Bgr8)]
    [InlineData(PixelFormat.Bgrx8)]
    public void Blue_first_makes_the_file_of_red_first_and_a_spare_byte_counts_for_nothing(PixelFormat format)
    {
        MlicPicture photo = Fixtures.Photo(70, 50);
        var layout = new PixelLayout(70, 50, format);
        byte[] Swapped(byte[] rgb, byte spare) =>
            [.. rgb.Chunk(3).SelectMany(p => new[] { p[2], p[1], p[0], spare }[..format.PixelBytes()])];
        byte[] file = Codec.Encode(photo),
            decoded = new byte[layout.ByteCount];
        Assert.Equal(file, Codec.Encode(Swapped(photo.Pixels, 0), layout));
        Codec.DecodeInto(file, decoded, layout);
        Assert.Equal(Swapped(Codec.Decode(file).Pixels, 255), decoded);
    }

    [Theory]
    [InlineData(PixelFormat.Rgba8Premultiplied, 0)]
    [InlineData(PixelFormat.Bgra8Premultiplied, 2)]
    public void Every_premultiplied_pixel_comes_back_from_a_lossless_file_that_holds_it_straight(PixelFormat format, int first)
    {
        var layout = new PixelLayout(256, 256, format);
        byte[] pixels =
            [.. Enumerable.Range(0, 1 << 16).SelectMany(n => new byte[] { (byte)Math.Min(n & 255, n >> 8), 0, 0, (byte)(n >> 8) })],
            decoded = new byte[pixels.Length],
            file = Codec.Encode(pixels, layout, new() { Lossless = true });
        Codec.DecodeInto(file, decoded, layout);
        Assert.Equal(pixels, decoded);

        int[] straight = SeededPictures.Rgba(Codec.Decode(file), 20, 51);
        Assert.Equal((100, 0, 51), (straight[first], straight[2 - first], straight[3]));
    }

    [Fact]
    public void A_colour_above_its_alpha_is_clamped_unless_the_file_must_keep_it()
    {
        var layout = new PixelLayout(1, 1, PixelFormat.Rgba8Premultiplied);
        Assert.Equal(Codec.Encode([50, 0, 0, 50], layout), Codec.Encode([60, 0, 0, 50], layout));
        Assert.Throws<ArgumentException>(() => Codec.Encode([60, 0, 0, 50], layout, new() { Lossless = true }));
    }
}
