using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using NetVips;
using static Mlic.Native.Fuzz.PictureFiles;
using static Mlic.Native.Tests.PictureFormats.Reads;

namespace Mlic.Native.Tests.PictureFormats;

public class JpegTests
{
    private static readonly MlicPicture Photo = Fixtures.Photo(64, 48);

    [Fact]
    public void One_with_partly_interleaved_scans_or_without_Huffman_tables_is_read()
    {
        // One flat block for each component, in the standard luminance codes: a DC of +16 or -16, then the end of the block.
        byte[] head =
        [
            .. Convert.FromHexString("FFD8FFDB004300"),
            .. Enumerable.Repeat((byte)16, 64),
            .. Convert.FromHexString("FFC00011080008000803011100021100031100"),
        ];
        byte[] luma = [0xFF, 0xDA, 0, 8, 1, 1, 0, 0, 63, 0, 0b110_10000, 0b1010_1111];
        byte[] chroma = [0xFF, 0xDA, 0, 10, 2, 2, 0, 3, 0, 0, 63, 0, 0b110_01111, 0b1010_110_1, 0b0000_1010];
        Assert.Equal([205, 148, 103], Read([.. head, .. luma, .. chroma, 0xFF, 0xD9]).Pixels[..3]);

        AssertRefused([.. head, .. luma], "cut short");
        AssertRefused([.. head[..75], 12, .. head[76..], .. luma], "12-bit JPEG");
        AssertRefused([.. head[..72], 0xC9, .. head[73..], .. luma], "arithmetic");
    }

    [Theory]
    [InlineData(false, 0)]
    [InlineData(false, 2)]
    [InlineData(true, 0)]
    public void Only_the_end_marker_may_be_missing(bool isProgressive, int restartInterval)
    {
        byte[] jpeg = Vips.With(
            Photo,
            image => image.JpegsaveBuffer(q: 90, interlace: isProgressive, restartInterval: restartInterval, keep: Enums.ForeignKeep.None)
        );
        Assert.All([1, 2], missing => Assert.Equal(Read(jpeg).Pixels, Read(jpeg[..^missing]).Pixels));
        int[] scans =
        [
            .. JpegSegments.Read(jpeg).Where(segment => segment.Marker == JpegMarker.StartOfScan).Select(scan => scan.Start - 4),
        ];
        Assert.All([.. scans, jpeg.Length / 2, jpeg.Length - 40, jpeg.Length - 6], length => AssertRefused(jpeg[..length], "cut short"));

        // Some programs mend a cut file by ending it.
        Read([.. jpeg[..^40], 0xFF, 0xD9], "damaged");
        Assert.All(scans.Skip(1), length => Read([.. jpeg[..length], 0xFF, 0xD9], "lacks some of its scans"));
    }

    [Theory]
    [InlineData(".jpg")]
    [InlineData(".tif")]
    public void CMYK_goes_through_its_profile(string extension)
    {
        byte[] file = Vips.With(
            Photo,
            image =>
            {
                using Image inks = image.IccTransform("cmyk", inputProfile: "srgb");
                return extension == ".jpg"
                    ? inks.JpegsaveBuffer(q: 98, keep: Enums.ForeignKeep.Icc)
                    : inks.TiffsaveBuffer(keep: Enums.ForeignKeep.Icc);
            }
        );
        MlicPicture managed = Read(file, "by their profile");
        Assert.True(managed.Metadata.Icc.IsEmpty);

        using Image loaded = Image.NewFromBuffer(file),
            shown = loaded.IccTransform("srgb", embedded: true, intent: Enums.Intent.Perceptual);
        Assert.Equal(shown.WriteToMemory<byte>(), managed.Pixels);
        Assert.InRange(Fidelity.Psnr(Photo, managed), 26, 100);

        file.AsSpan(file.AsSpan().IndexOf("acsp"u8), 4).Clear();
        Assert.InRange(Fidelity.Psnr(managed, Read(file, "plain formula")), 15, 35);
    }

    [Fact]
    public void A_JPEG_of_endless_scans_or_of_a_huge_size_is_refused_before_it_is_decoded()
    {
        byte[] jpeg = Write(Photo, ".jpg"),
            scan = [0xFF, 0xDA, 0, 8, 1, 1, 0, 1, 63, 0];
        AssertRefused([.. jpeg[..^2], .. Enumerable.Repeat(scan, 600).SelectMany(bytes => bytes), 0xFF, 0xD9], "scans");
        int frame = JpegSegments.Read(jpeg).First(segment => segment.Marker == JpegMarker.BaselineFrame).Start;
        jpeg[frame + 1] = jpeg[frame + 3] = 0xF0;
        Fixtures.Refused(MlicError.LimitExceeded, () => Read(jpeg));
    }

    [Fact]
    public void Data_that_is_left_over_shows_damage_and_padding_does_not()
    {
        byte[] jpeg = Write(Fixtures.Photo(200, 150), ".jpg");
        Read([.. jpeg[..^2], .. new byte[500], .. jpeg[^2..]]);
        Read([.. jpeg[..^2], .. Enumerable.Repeat((byte)0x55, 500), .. jpeg[^2..]], "has faults");
    }

    [Fact]
    public void Each_file_gets_its_own_decoder_s_words_whatever_is_read_before_or_beside_it()
    {
        byte[] sound = Write(Fixtures.Photo(200, 150), ".jpg"),
            faulty = [.. sound[..^900], .. sound[^2..]],
            webp = Write(Fixtures.Photo(70, 70), ".webp");
        webp.AsSpan(21, 12).Fill(0xFF);
        string Refusal() => Fixtures.Refused(MlicError.UnsupportedPicture, () => Read(webp)).Message;
        string alone = Refusal();
        Parallel.For(0, 24, _ =>
        {
            Read(faulty, "has faults");
            Assert.Equal(alone, Refusal());
            Read(sound);
        });
    }
}
