using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using Mlic.Native.Pictures.Metadata;
using static Mlic.Native.Fuzz.PictureFiles;
using static Mlic.Native.Pictures.Metadata.TiffTag;
using static Mlic.Native.Tests.PictureFormats.Reads;

namespace Mlic.Native.Tests.PictureFormats;

public class TiffTests
{
    private static readonly MlicPicture Photo = Fixtures.Photo(45, 37);

    [SkippableTheory]
    [InlineData("-define tiff:tile-geometry=16x16 -compress LZW", 100)]
    [InlineData("-define tiff:tile-geometry=32x16 -compress Zip -depth 16 -define tiff:endian=msb", 100)]
    [InlineData("-interlace plane -compress RLE", 100)]
    [InlineData("-interlace plane -depth 16", 100)]
    [InlineData("-interlace plane -define tiff:tile-geometry=16x16", 100)]
    [InlineData("-colorspace gray -alpha set -channel A -evaluate set 50% +channel", 100)]
    [InlineData("-colorspace gray -alpha set -channel A -evaluate set 50% +channel -depth 16 -define tiff:endian=msb", 100)]
    [InlineData("-alpha set -channel A -evaluate set 80% +channel -define tiff:alpha=associated", 45)]
    [InlineData("-colorspace gray -depth 4", 100)]
    [InlineData("-colorspace gray -define quantum:polarity=min-is-white -depth 16", 100)]
    [InlineData("-colors 12 -type palette", 45)]
    [InlineData("-colorspace gray -depth 12", 80)]
    [InlineData("-depth 10", 60)]
    [InlineData("-orient right-top", 100)]
    [InlineData("-colorspace gray -depth 14 -compress LZW -define tiff:predictor=1", 80)]
    [InlineData("-depth 4", 100)]
    [InlineData("-define tiff:tile-geometry=1024x512 -compress LZW", 100)]
    [InlineData("-compress JPEG -define tiff:tile-geometry=16x16", 100)]
    public void A_layout_reads_as_ImageMagick_shows_it(string options, double psnr)
    {
        // Inside Assert.All, a skip would count as a failure.
        foreach (string format in (string[])["tiff", "tiff64"])
        {
            byte[] tiff = Magick(Write(Photo, ".png"), options, format);
            MlicPicture read = Channels.Convert(Read(tiff), gray: false, alpha: true, deep: true);
            var shown = new MlicPicture(Magick(tiff, "-auto-orient -depth 16 -endian LSB", "rgba"), read.Layout, new());
            Assert.InRange(Fidelity.Psnr(shown, read), psnr, 100);
            Assert.Equal(shown.Pixels[7], read.Pixels[7]);
        }
    }

    [Theory]
    [InlineData(true, 6)]
    [InlineData(false, 6)]
    [InlineData(true, 7)]
    [InlineData(false, 7)]
    public void A_subsampled_JPEG_in_either_style_is_read_and_one_larger_than_its_TIFF_is_not(bool littleEndian, int compression)
    {
        byte[] jpeg = JpegWriter.Encode(Photo, 95);
        Assert.InRange(Fidelity.Psnr(Read(jpeg), Read(JpegInTiff(littleEndian, compression, jpeg, 45, 37))), 35, 100);

        int frame = JpegSegments.Read(jpeg).First(segment => segment.Marker == JpegMarker.BaselineFrame).Start;
        jpeg[frame + 1] = jpeg[frame + 3] = 0x30;
        long before = GC.GetAllocatedBytesForCurrentThread();
        AssertRefused(JpegInTiff(littleEndian, compression, jpeg, 45, 37), "TIFF");
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 4 << 20);
    }

    [SkippableTheory]
    [InlineData("-compress JPEG -quality 98")]
    [InlineData("-colorspace YCbCr")]
    public void A_picture_is_turned_once(string options)
    {
        byte[] png = Write(Photo, ".png");
        Assert.InRange(
            Fidelity.Psnr(Read(Magick(png, "-flip", "png")), Read(Magick(png, "-orient bottom-left " + options, "tiff"))),
            30,
            100
        );
    }

    /// <summary>Eight white pixels, then eight black, as each of the three codes writes them.</summary>
    [Theory]
    [InlineData(2, new byte[] { 0x98, 0xA0 })]
    [InlineData(3, new byte[] { 0x00, 0x19, 0x8A })]
    [InlineData(4, new byte[] { 0x33, 0x14, 0x00, 0x40, 0x04 })]
    public void A_fax_obeys_its_photometric_tag(int compression, byte[] strip)
    {
        byte[] Pixels(int photometric) =>
            Read(Row(strip, 16, (BitsPerSample, [1]), (Compression, [compression]), (PhotometricInterpretation, [photometric]))).Pixels;
        Assert.Equal([.. Enumerable.Repeat((byte)255, 8), .. new byte[8]], Pixels(0));
        Assert.Equal([.. new byte[8], .. Enumerable.Repeat((byte)255, 8)], Pixels(1));
    }

    [Theory]
    [InlineData(2, new long[] { 2 }, new byte[] { 1, 2, 3, 4 }, "")]
    [InlineData(2, new long[] { 0 }, new byte[] { 1, 2, 3 }, "an extra channel")]
    [InlineData(2, new long[] { 2, 0, 0 }, new byte[] { 1, 2, 3, 4 }, "2 extra channels")]
    [InlineData(1, new long[] { 0 }, new byte[] { 1 }, "an extra channel")]
    [InlineData(1, new long[] { 2, 0 }, new byte[] { 1, 2 }, "an extra channel")]
    [InlineData(5, new long[] { 2 }, new byte[] { 250, 249, 248, 5 }, "CMYK")]
    public void Only_a_channel_that_is_marked_as_alpha_becomes_alpha(int photometric, long[] extras, byte[] pixel, string warning)
    {
        int samples =
            (
                photometric == 5 ? 4
                : photometric == 2 ? 3
                : 1
            ) + extras.Length;
        byte[] tiff = Row(
            [1, 2, 3, 4, 5, 6],
            1,
            (BitsPerSample, [8]),
            (PhotometricInterpretation, [photometric]),
            (SamplesPerPixel, [samples]),
            (ExtraSamples, extras)
        );
        Assert.Equal(pixel, Read(tiff, warning is "" ? [] : [warning]).Pixels);
    }

    [Fact]
    public void Packed_samples_in_which_white_is_zero_are_inverted() =>
        Assert.Equal([255, 255, 0, 0], Read(Row([0x00, 0x0F, 0xFF], 2, (BitsPerSample, [12]), (PhotometricInterpretation, [0]))).Pixels);

    [Fact]
    public void A_count_that_the_file_cannot_hold_allocates_nothing()
    {
        byte[] tiff = Row(
            [1, 2, 3],
            2,
            (BitsPerSample, [12]),
            (Compression, [5]),
            (PhotometricInterpretation, [1]),
            (StripByteCounts, [1 << 30])
        );
        byte[] counted = [.. tiff];
        counted[tiff.AsSpan().IndexOf<byte>([1, 0x17, 0, 4]) + 4] = 0x20;
        long before = GC.GetAllocatedBytesForCurrentThread();
        Assert.All([tiff, counted], file => AssertRefused(file, "TIFF"));
        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 4 << 20);
    }

    [Fact]
    public void A_reduced_page_is_passed_over_wherever_it_is_and_a_true_second_page_is_refused()
    {
        // Each page is one grey pixel of the strip.
        static byte[] Pages(int firstType, int secondType)
        {
            (TiffTag, long[])[] Page(int type, int offset) =>
                [
                    (NewSubfileType, [type]),
                    (BitsPerSample, [8]),
                    (PhotometricInterpretation, [1]),
                    (StripOffsets, [offset]),
                    (StripByteCounts, [1]),
                ];
            (byte[] first, byte[] second) = (Row([10, 20], 1, Page(firstType, 8)), Row([10, 20], 1, Page(secondType, 9)));
            return [.. first[..^4], .. BigEndian.Words(first.Length), .. second[10..]];
        }
        Assert.Equal([10], Read(Pages(0, 1)).Pixels);
        Assert.Equal([20], Read(Pages(1, 0)).Pixels);
        AssertRefused(Pages(0, 0), "multi-page");
        AssertRefused(Pages(2, 2), "multi-page");
    }

    [Fact]
    public void What_cannot_be_held_or_cannot_be_true_is_refused()
    {
        AssertRefused(Row([0], 1, (SampleFormat, [3])), "floating-point");
        AssertRefused(Row([0], 1, (PhotometricInterpretation, [32803])), "raw");
        AssertRefused(Row([0], 1, (SampleFormat, [2])), "signed");
        AssertRefused(Row([0], 1, (Compression, [34925])), "LZMA");
        AssertRefused(Row([0], 1, (SamplesPerPixel, [60_000])), "60000-channel");
        AssertRefused(Row([0], 1, (NewSubfileType, [1]), (SubDirectories, [8])), "raw file");
        AssertRefused(Row([0], 1, (TileWidth, [1 << 20]), (TileLength, [1 << 20])), "tiles");
        AssertRefused(
            [.. "II+\0"u8, 8, 0, 0, 0, .. BitConverter.GetBytes(16L), .. BitConverter.GetBytes(1L << 62), .. new byte[40]],
            "directory"
        );
        AssertRefused(Write(Photo, ".tif")[..^500], "TIFF");
    }

    [SkippableTheory]
    [InlineData("-define tiff:tile-geometry=16x16 -compress Zip")]
    [InlineData("-define tiff:tile-geometry=16x16 -compress LZW")]
    [InlineData("-define tiff:tile-geometry=32x32 -compress JPEG")]
    [InlineData("-compress Zip")]
    [InlineData("-compress JPEG")]
    [InlineData("-monochrome -compress Group4")]
    public void A_tile_or_strip_that_ends_early_is_refused(string options)
    {
        byte[] tiff = Magick(Write(Photo, ".png"), options, "tiff");
        Read(tiff);
        TiffDirectory page = TiffDirectory.First(tiff);
        TiffTag counts = page[TileByteCounts] is null ? StripByteCounts : TileByteCounts;
        page.Replace(counts, page.Value(counts).Value / 2);
        AssertRefused(tiff, "damaged");
    }

    [SkippableTheory]
    [InlineData("-depth 8")]
    [InlineData("-depth 16 -define tiff:endian=msb")]
    public void Lab_becomes_sRGB_and_keeps_its_alpha(string options)
    {
        byte[] png = Magick(Write(Photo, ".png"), "-alpha set -channel A -fx i/w +channel", "png32");
        MlicPicture read = Channels.Convert(Read(Magick(png, "-colorspace Lab " + options, "tiff"), "Lab"), deep: false);
        Assert.InRange(Fidelity.Psnr(Read(png), read), 40, 100);
        Assert.Equal(Read(png).Pixels.Where((_, i) => i % 4 == 3), read.Pixels.Where((_, i) => i % 4 == 3));
    }

    [Fact]
    public void A_tile_that_bends_the_rules_and_is_whole_is_read()
    {
        // The old number for Deflate, and alpha that no tag declares.
        byte[] samples = [.. Enumerable.Range(0, 16 * 16 * 4).Select(n => (byte)n)],
            tile = PngChunks.Deflate(samples);
        (TiffTag, long[])[] tags =
        [
            (ImageWidth, [16]),
            (ImageLength, [16]),
            (BitsPerSample, [8]),
            (Compression, [32946]),
            (PhotometricInterpretation, [2]),
            (SamplesPerPixel, [4]),
            (TileWidth, [16]),
            (TileLength, [16]),
            (TileOffsets, [8]),
            (TileByteCounts, [tile.Length]),
        ];
        Assert.Equal(samples, Read(Tiff(littleEndian: true, tile, tags)).Pixels);
    }

    [Fact]
    public void Tags_that_say_nothing_of_the_pixels_cannot_spoil_them()
    {
        (TiffTag, long[])[] grey = [(BitsPerSample, [8]), (PhotometricInterpretation, [1])];
        Assert.Equal(
            [7, 9],
            Read(Row([7, 9], 2, [.. grey, (TiffTag.Orientation, [0]), (ResolutionUnit, [0]), ((TiffTag)65000, [1])])).Pixels
        );
    }

    private static byte[] Row(byte[] strip, int width, params (TiffTag, long[])[] tags) =>
        Tiff(littleEndian: false, strip, [(ImageWidth, [width]), (ImageLength, [1]), .. tags]);
}
