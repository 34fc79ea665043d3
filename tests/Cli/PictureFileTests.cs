using System.Text;
using Mlic.Native.ImageSharp;
using Mlic.Native.Pictures;
using Mlic.Native.Pipeline;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats.Tiff;
using SixLabors.ImageSharp.Formats.Tiff.Constants;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.Tests.Cli;

/// <summary>A small file of our own making for each kind that an image library gets wrong.</summary>
public class PictureFileTests
{
    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 3)]
    [InlineData(4, 4)]
    [InlineData(9, 1)]
    [InlineData(1, 9)]
    [InlineData(9, 9)]
    public void An_interlaced_PNG_with_empty_passes_and_one_byte_chunks_is_read(int width, int height)
    {
        string[] pattern = ["16462646", "77777777", "56565656", "77777777", "36463646", "77777777", "56565656", "77777777"];
        var rows = new List<byte>();
        foreach (char pass in "1234567")
        {
            for (int y = 0; y < height; y++)
            {
                byte[] row = [.. Enumerable.Range(0, width).Where(x => pattern[y % 8][x % 8] == pass).Select(x => (byte)(y * width + x))];
                rows.AddRange(row.Length > 0 ? [0, .. row] : []);
            }
        }
        byte[] png = Png(width, height, interlace: 1, [.. PngChunks.Deflate([.. rows]).Select(one => ("IDAT", new[] { one }))]);
        Assert.Equal(Enumerable.Range(0, width * height).Select(n => (byte)n), Read(png).Pixels);
    }

    [Fact]
    public void A_PNG_that_is_cut_altered_animated_or_huge_is_refused()
    {
        (string, byte[]) data = ("IDAT", PngChunks.Deflate([0, 1, 2]));
        byte[] good = Png(2, 1, 0, data),
            altered = [.. good];
        altered[^18] ^= 1;
        AssertRefused(good[..^20], "cut short");
        AssertRefused(altered, "checksum");
        AssertRefused(Png(2, 2, 0, data), "cut short");
        AssertRefused(Png(2, 1, 0, ("acTL", PngChunks.BigEndian(3, 0)), data), "animated PNG of 3 frames");
        Fixtures.Refused(MlicError.LimitExceeded, () => Read(Png(60_000, 60_000, 0, data)));
    }

    [Fact]
    public void A_PNG_keeps_its_gamma_and_primaries_as_a_valid_profile()
    {
        (byte[] gamma, byte[] primaries) = (
            PngChunks.BigEndian(100_000),
            PngChunks.BigEndian(31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
        );
        MlicPicture picture = Read(Png(1, 1, 0, ("gAMA", gamma), ("cHRM", primaries), ("IDAT", PngChunks.Deflate([0, 9]))));
        ILookup<string, ReadOnlyMemory<byte>> written = PngChunks.Read(Write(picture, ".png"));
        Assert.Equal([.. gamma, .. primaries], (byte[])[.. written["gAMA"].Single().Span, .. written["cHRM"].Single().Span]);

        // Display P3's red, adapted to D50, as Skia's own parser reads it.
        using var space = SkiaSharp.SKColorSpace.CreateIcc(GammaProfile.From(gamma, primaries, gray: false));
        Assert.True(space.GammaIsLinear);
        Assert.Equal(0.5151, space.ToColorSpaceXyz().Values[0], 0.001);
        Assert.Empty(GammaProfile.From(PngChunks.BigEndian(45455), [], gray: false));
    }

    [Theory]
    [InlineData("P5 2 1 65535\n\u0001\u0002\u00ff\0", 2, 1, 0, 255)]
    [InlineData("P5\n# a comment\n1 1\n1023\n\u0003\u00ff", 255, 255)]
    [InlineData("P2 3 1 15 0 5 15", 0, 85, 255)]
    [InlineData("P1 3 1\n101", 0, 255, 0)]
    [InlineData("P4 3 2\n\u00a0\u0040", 0, 255, 0, 255, 0, 255)]
    [InlineData("P6 1 1 255\n\n\u0014\u001e", 10, 20, 30)]
    public void PNM_samples_are_big_endian_and_scaled_by_their_maximum(string file, params int[] bytes) =>
        Assert.Equal(bytes, Read(Encoding.Latin1.GetBytes(file)).Pixels.Select(b => (int)b));

    [Theory]
    [InlineData(TiffCompression.Ccitt1D)]
    [InlineData(TiffCompression.CcittGroup3Fax)]
    [InlineData(TiffCompression.CcittGroup4Fax)]
    public void A_fax_TIFF_obeys_its_photometric_tag(TiffCompression compression)
    {
        // Eight white pixels, then eight black, as each of the codes writes them.
        byte[] strip = compression switch
        {
            TiffCompression.Ccitt1D => [0x98, 0xA0],
            TiffCompression.CcittGroup3Fax => [0x00, 0x19, 0x8A],
            _ => [0x33, 0x14, 0x00, 0x40, 0x04],
        };
        byte[] Pixels(int photometric) =>
            Read(Tiff(strip, (256, 16), (257, 1), (258, 1), (259, (int)compression), (262, photometric))).Pixels;
        Assert.Equal([.. Enumerable.Repeat((byte)255, 8), .. new byte[8]], Pixels(0));
        Assert.Equal([.. new byte[8], .. Enumerable.Repeat((byte)255, 8)], Pixels(1));
    }

    [Fact]
    public void A_JPEG_with_partly_interleaved_scans_or_without_Huffman_tables_is_read()
    {
        // One flat block for each component, in the standard luminance codes: a DC of +16 or -16, then the end of the block.
        byte[] head =
        [
            0xFF,
            0xD8,
            0xFF,
            0xDB,
            0,
            67,
            0,
            .. Enumerable.Repeat((byte)16, 64),
            0xFF,
            0xC0,
            0,
            17,
            8,
            0,
            8,
            0,
            8,
            3,
            1,
            0x11,
            0,
            2,
            0x11,
            0,
            3,
            0x11,
            0,
        ];
        byte[] luma = [0xFF, 0xDA, 0, 8, 1, 1, 0, 0, 63, 0, 0b110_10000, 0b1010_1111];
        byte[] chroma = [0xFF, 0xDA, 0, 10, 2, 2, 0, 3, 0, 0, 63, 0, 0b110_01111, 0b1010_110_1, 0b0000_1010];
        Assert.Equal([205, 148, 103], Read([.. head, .. luma, .. chroma, 0xFF, 0xD9]).Pixels[..3]);

        AssertRefused([.. head[..75], 12, .. head[76..], .. luma], "12-bit JPEG");
        AssertRefused([.. head[..72], 0xC9, .. head[73..], .. luma], "arithmetic");
        AssertRefused(Write(Fixtures.Photo(64, 64), ".jpg")[..^300], "cut short");
    }

    [Fact]
    public void What_cannot_be_coded_is_refused_by_name()
    {
        using var frames = new Image<Rgb24>(2, 2);
        frames.Frames.CreateFrame(new Rgb24(9, 9, 9));
        MemoryStream gif = new(),
            pages = new();
        frames.SaveAsGif(gif);
        frames.Save(pages, new TiffEncoder());
        AssertRefused(gif.ToArray(), "animated GIF");
        AssertRefused(pages.ToArray(), "multi-page");
        AssertRefused(Tiff([0], (256, 1), (257, 1), (262, 5)), "CMYK TIFF");
        AssertRefused(Tiff([0], (256, 1), (257, 1), (339, 3)), "floating-point TIFF");
        AssertRefused("\0\0\0\u0018ftypheic\0\0\0\0mif1heic"u8.ToArray(), "HEIC");
        AssertRefused("\0\0\0\u0018ftypavif\0\0\0\0mif1avif"u8.ToArray(), "AVIF");
        AssertRefused("just some text"u8.ToArray(), "not a PNG");
    }

    [Theory]
    [InlineData(1, "123456")]
    [InlineData(2, "321654")]
    [InlineData(3, "654321")]
    [InlineData(4, "456123")]
    [InlineData(5, "142536")]
    [InlineData(6, "415263")]
    [InlineData(7, "635241")]
    [InlineData(8, "362514")]
    public void An_orientation_is_applied_and_reset(int orientation, string expected)
    {
        var metadata = new MlicMetadata
        {
            Exif = Tiff([], (274, orientation)),
            Xmp = Encoding.UTF8.GetBytes($"<a tiff:Orientation=\"{orientation}\">é</a>"),
        };
        MlicPicture upright = Read(
            Write(new MlicPicture("123456"u8.ToArray(), new PixelLayout(3, 2, PixelFormat.Gray8), metadata), ".png")
        );
        Assert.Equal((expected, orientation < 5 ? 3 : 2), (Encoding.ASCII.GetString(upright.Pixels), upright.Layout.Width));
        Assert.Equal(Tiff([], (274, 1)), upright.Metadata.Exif.ToArray());
        Assert.Equal("<a tiff:Orientation=\"1\">é</a>", Encoding.UTF8.GetString(upright.Metadata.Xmp.Span));
    }

    [Theory]
    [InlineData(".png", "Icc Exif Xmp")]
    [InlineData(".jpg", "Icc Exif Xmp")]
    [InlineData(".webp", "Exif Xmp")]
    [InlineData(".tif", "Icc Xmp")]
    [InlineData(".bmp", "")]
    [InlineData(".ppm", "")]
    public void Every_format_that_is_written_reads_back_with_the_profiles_it_holds(string extension, string kept)
    {
        byte[] profile = GammaProfile.From(PngChunks.BigEndian(70_000), [], gray: false);
        "abcd"u8.CopyTo(profile.AsSpan(132));
        MlicPicture photo = Fixtures
                .Photo(33, 21)
                .With(
                    new()
                    {
                        Icc = profile,
                        Exif = Tiff([], (296, 2)),
                        Xmp = "<x/>"u8.ToArray(),
                    }
                ),
            back = Read(Write(photo, extension));
        Assert.InRange(Fidelity.Psnr(photo, Channels.ToRgb8(back)), extension == ".jpg" ? 35 : 100, 100);
        Assert.True(!kept.Contains("Icc") || back.Metadata.Icc.Span.SequenceEqual(profile), "ICC");
        Assert.True(!kept.Contains("Xmp") || back.Metadata.Xmp.Span.SequenceEqual("<x/>"u8), "XMP");
        Assert.True(!kept.Contains("Exif") || !back.Metadata.Exif.IsEmpty, "EXIF");
    }

    [Fact]
    public void A_CMYK_profile_is_dropped_grey_in_RGB_is_grey_and_alpha_is_never_silently_lost()
    {
        byte[] cmyk = [.. new byte[16], .. "CMYK"u8, .. new byte[200]];
        Assert.True(Read(Write(Fixtures.Photo(4, 4).With(new() { Icc = cmyk }), ".png")).Metadata.Icc.IsEmpty);
        Assert.True(ImageConversion.Fitting(new() { Icc = cmyk }, PixelFormat.Rgb8).Icc.IsEmpty);
        Assert.Equal(PixelFormat.Gray8, Read("P6 2 1 255\naaabbb"u8.ToArray()).Layout.Format);
        Assert.Contains(
            "alpha",
            Fixtures.Refused(MlicError.UnsupportedPicture, () => Write(Channels.Convert(Fixtures.Photo(2, 2), alpha: true), ".jpg")).Message
        );
    }

    [Fact]
    public void A_GIF_frame_that_sticks_out_of_its_canvas_is_read_whole()
    {
        using var image = new Image<Rgb24>(6, 5, new Rgb24(255, 0, 0));
        var gif = new MemoryStream();
        image.SaveAsGif(gif);
        byte[] file = gif.ToArray();
        (file[6], file[8]) = (2, 9);
        Assert.Equal(Read(gif.ToArray()).Pixels, Read(file).Pixels);
    }

    private static MlicPicture Read(byte[] file) => PictureReader.Read(file, new());

    private static byte[] Write(MlicPicture picture, string extension)
    {
        var file = new MemoryStream();
        PictureWriter.Write(file, picture, extension);
        return file.ToArray();
    }

    private static void AssertRefused(byte[] file, string reason) =>
        Assert.Contains(reason, Fixtures.Refused(MlicError.UnsupportedPicture, () => Read(file)).Message);

    /// <summary>Of 8-bit grey.</summary>
    private static byte[] Png(int width, int height, byte interlace, params (string Type, byte[] Content)[] chunks)
    {
        var file = new MemoryStream();
        file.Write(PngChunks.Signature);
        foreach (
            (string type, byte[] content) in chunks
                .Prepend(("IHDR", [.. PngChunks.BigEndian(width, height), 8, 0, 0, 0, interlace]))
                .Append(("IEND", []))
        )
            PngChunks.Write(file, type, content);
        return file.ToArray();
    }

    /// <summary>Big-endian, with tags of one short each, and one strip unless it is empty.</summary>
    private static byte[] Tiff(byte[] strip, params (int Tag, int Value)[] tags)
    {
        (int Tag, int Value)[] all =
            strip.Length == 0 ? tags : [.. tags.Concat([(273, 14 + 12 * (tags.Length + 3)), (278, 1), (279, strip.Length)]).Order()];
        return
        [
            .. "MM\0*"u8,
            0,
            0,
            0,
            8,
            0,
            (byte)all.Length,
            .. all.SelectMany(tag => PngChunks.BigEndian(tag.Tag << 16 | 3, 1, tag.Value << 16)),
            0,
            0,
            0,
            0,
            .. strip,
        ];
    }
}
