using System.Text;
using System.Text.RegularExpressions;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using Mlic.Native.Pictures.Metadata;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.PixelFormats;
using static Mlic.Native.Fuzz.PictureFiles;
using static Mlic.Native.Tests.PictureFormats.Reads;

namespace Mlic.Native.Tests.PictureFormats;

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
        AssertRefused(Png(2, 2, 0, data), "damaged");
        AssertRefused(Png(2, 1, 0, ("acTL", BigEndian.Words(3, 0)), data), "animated PNG of 3 frames");
        Fixtures.Refused(MlicError.LimitExceeded, () => Read(Png(60_000, 60_000, 0, data)));
    }

    [Fact]
    public void A_PNG_keeps_its_gamma_and_primaries_as_a_valid_profile()
    {
        (byte[] gamma, byte[] primaries) = (
            BigEndian.Words(100_000),
            BigEndian.Words(31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
        );
        MlicPicture picture = Read(Png(1, 1, 0, ("gAMA", gamma), ("cHRM", primaries), ("IDAT", PngChunks.Deflate([0, 9]))));
        var written = PngChunks.Read(Write(picture, ".png")).ToLookup(chunk => chunk.Type, chunk => chunk.Content);
        Assert.Equal([.. gamma, .. primaries], (byte[])[.. written["gAMA"].Single().Span, .. written["cHRM"].Single().Span]);

        // Display P3's red, adapted to D50, as Skia's own parser reads it.
        using var space = SkiaSharp.SKColorSpace.CreateIcc(GammaProfile.From(gamma, primaries, gray: false));
        Assert.True(space.GammaIsLinear);
        Assert.Equal(0.5151, space.ToColorSpaceXyz().Values[0], 0.001);
        Assert.Empty(GammaProfile.From(BigEndian.Words(45455), [], gray: false));
    }

    [Theory]
    [InlineData("P5 2 1 65535\n\u0001\u0002\u00ff\0", 2, 1, 0, 255)]
    [InlineData("P5\n# a comment\n1 1\n1023\n\u0003\u00ff", 255, 255)]
    [InlineData("P2 3 1 15 0 5 15", 0, 85, 255)]
    [InlineData("P1 3 1\n101", 0, 255, 0)]
    [InlineData("P4 3 2\n\u00a0\u0040", 0, 255, 0, 255, 0, 255)]
    [InlineData("P7\nWIDTH 1\nHEIGHT 1\n# c\nDEPTH 4\nMAXVAL 15\nTUPLTYPE RGB_ALPHA\nENDHDR\n\u0001\u0002\u0003\u000f", 17, 34, 51, 255)]
    [InlineData("P7\nDEPTH 2\nMAXVAL 65535\nWIDTH 1\nHEIGHT 1\nENDHDR\n\u0001\u0002\u0003\u0004", 2, 1, 4, 3)]
    [InlineData("P7\nWIDTH 2\nHEIGHT 1\nDEPTH 1\nMAXVAL 1\nTUPLTYPE BLACKANDWHITE\nENDHDR\n\0\u0001", 0, 255)]
    [InlineData("P6 1 1 255\n\n\u0014\u001e", 10, 20, 30)]
    public void PNM_samples_are_big_endian_and_scaled_by_their_maximum(string file, params int[] bytes)
    {
        string[] warnings = Regex.IsMatch(file, @"\b(15|1023|MAXVAL 1)\s") ? ["from a maximum of"] : [];
        Assert.Equal(bytes, Read(Encoding.Latin1.GetBytes(file), warnings).Pixels.Select(b => (int)b));
    }

    [SkippableTheory]
    [InlineData("bmp2", "")]
    [InlineData("bmp3", "-colors 2 -type palette")]
    [InlineData("bmp3", "-colors 16 -type palette")]
    [InlineData("bmp3", "-colors 200 -type palette -compress RLE")]
    [InlineData("bmp", "-alpha set -channel A -evaluate set 50% +channel")]
    public void A_BMP_reads_as_ImageMagick_shows_it_unless_it_is_cut(string version, string options)
    {
        byte[] bmp = Magick(Write(Fixtures.Photo(21, 13), ".png"), options, version);
        Assert.Equal(Magick(bmp, "-depth 8", "rgba"), Channels.Convert(Read(bmp), gray: false, alpha: true).Pixels);
        AssertRefused(bmp[..^30], "BMP");
    }

    [Fact]
    public void A_BMP_of_four_bit_runs_with_literals_and_a_jump_is_read()
    {
        byte[] header =
        [
            .. ((int[])[0, 0, 66, 40, 4, 2, 4 << 16 | 1, 2, 0, 0, 0, 3, 0, 0, 0x010101, 0x020202]).SelectMany(BitConverter.GetBytes),
        ];
        Assert.Equal([0, 0, 2, 1, 1, 2, 1, 0], Read([.. "BM"u8, .. header, 0, 3, 0x12, 0x10, 0, 0, 0, 2, 2, 0, 2, 0x21, 0, 1]).Pixels);
    }

    [Theory]
    [InlineData(".webp")]
    [InlineData(".avif")]
    [InlineData(".ppm")]
    public void A_cut_file_is_refused_and_so_is_one_over_the_limit(string extension)
    {
        byte[] file = Write(Fixtures.Photo(70, 70), extension);
        AssertRefused(file[..^50], "damaged");
        Fixtures.Refused(MlicError.LimitExceeded, () => PictureReader.Read(file, new MlicCodecOptions { MaxPixels = 64 * 64 }));
    }

    [Fact]
    public void What_cannot_be_coded_is_refused_by_name()
    {
        using var frames = new Image<Rgb24>(2, 2);
        frames.Frames.CreateFrame(new Rgb24(9, 9, 9));
        var gif = new MemoryStream();
        frames.SaveAsGif(gif);
        AssertRefused(gif.ToArray(), "animated GIF");
        AssertRefused("P5 1 1 255\naP5 1 1 255\nb"u8.ToArray(), "several pictures");
        AssertRefused("\0\0\0\u0018ftypheic\0\0\0\0mif1heic"u8.ToArray(), "HEIC");
        AssertRefused("\0\0\0\u0018ftypavis\0\0\0\0msf1avif"u8.ToArray(), "animated AVIF");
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
            Exif = Exif(littleEndian: false, orientation),
            Xmp = Encoding.UTF8.GetBytes($"<a tiff:Orientation=\"{orientation}\">é</a>"),
        };
        MlicPicture upright = Read(
            Write(new MlicPicture("123456"u8.ToArray(), new PixelLayout(3, 2, PixelFormat.Gray8), metadata), ".png")
        );
        Assert.Equal((expected, orientation < 5 ? 3 : 2), (Encoding.ASCII.GetString(upright.Pixels), upright.Layout.Width));
        Assert.Equal(1, ExifData.View(upright.Metadata.Exif).Value(TiffTag.Orientation));
        Assert.Equal("<a tiff:Orientation=\"1\">é</a>", Encoding.UTF8.GetString(upright.Metadata.Xmp.Span));
    }

    [Fact]
    public void Grey_in_RGB_is_grey() => Assert.Equal(PixelFormat.Gray8, Read("P6 2 1 255\naaabbb"u8.ToArray()).Layout.Format);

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

    /// <summary>Of 8-bit grey.</summary>
    private static byte[] Png(int width, int height, byte interlace, params (string Type, byte[] Content)[] chunks)
    {
        var file = new MemoryStream();
        file.Write(PngChunks.Signature);
        foreach (
            (string type, byte[] content) in chunks
                .Prepend(("IHDR", [.. BigEndian.Words(width, height), 8, 0, 0, 0, interlace]))
                .Append(("IEND", []))
        )
            PngChunks.Write(file, type, content);
        return file.ToArray();
    }
}
