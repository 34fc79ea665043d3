using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using static Mlic.Native.Fuzz.PictureFiles;
using static Mlic.Native.Tests.PictureFormats.Reads;

namespace Mlic.Native.Tests.PictureFormats;

/// <summary>Files that libavif writes, against what it and ImageMagick show.</summary>
public class AvifTests
{
    private static readonly MlicPicture Photo = Fixtures.Photo(64, 48);

    [SkippableTheory]
    [InlineData("--premultiply", "")]
    [InlineData("--premultiply -d 10", "")]
    [InlineData("--irot 1", "-rotate 270")]
    [InlineData("--irot 2 -d 12", "-rotate 180")]
    [InlineData("--imir 0", "-flip")]
    [InlineData("--irot 3 --imir 1", "-rotate 90 -flop")]
    [InlineData("--crop 4,6,40,30", "-crop 40x30+4+6 +repage")]
    [InlineData("-y 400 -r limited", "")]
    [InlineData("-y 400 -r limited -d 10", "")]
    [InlineData("-y 400 -r full -d 12", "")]
    public void Alpha_and_colours_come_out_as_libavif_means_them(string options, string transform)
    {
        byte[] png = Write(Channels.Convert(Photo, alpha: true), ".png");
        byte[] avif = Avif(Magick(png, "-channel A -fx 0.4+0.6*i/w +channel", "png32"), options);
        using var folder = new TemporaryFolder();
        Runs.Process(Places.Program("avifdec"), ["-d", "8", folder.Write("a.avif", avif), folder["a.png"]]).Succeeded();
        MlicPicture read = Channels.Convert(Read(avif), gray: false, deep: false);
        var shown = new MlicPicture(Magick(File.ReadAllBytes(folder["a.png"]), transform + " -depth 8", "rgba"), read.Layout, new());
        Assert.InRange(Fidelity.Psnr(shown, read), 45, 100);
    }

    [SkippableTheory]
    [InlineData("")]
    [InlineData("-d 12 -y 420")]
    [InlineData("-y 400")]
    public void A_colour_space_that_only_the_sequence_header_states_is_kept(string options)
    {
        byte[] avif = Avif(Write(Photo, ".png"), "--cicp 9/16/9 " + options);
        var items = new HeifItems(avif);
        items.Detach(items.Primary, ["colr"]);
        Assert.Equal(new MlicCicp(9, 16), Read(avif).Metadata.Cicp);
    }

    [SkippableFact]
    public void The_full_sequence_header_of_a_video_is_understood()
    {
        using var folder = new TemporaryFolder();
        string frame = folder.Write("a.png", Write(Photo, ".png"));
        Runs.Process(Places.Program("avifenc"), ["--cicp", "12/18/6", "-r", "limited", "-s", "9", frame, frame, folder["a.avif"]])
            .Succeeded();
        var items = new HeifItems(File.ReadAllBytes(folder["a.avif"]));
        Assert.Equal(new(64, 48, IsGray: false, 12, 18, IsFullRange: false), Av1Sequence.Read(items.Data(items.Primary)));
    }

    [SkippableFact]
    public void An_aspect_ratio_and_a_video_are_not_dropped_in_silence()
    {
        Read(Avif(Write(Photo, ".png"), "--pasp 2,1"), "aspect ratio");
        Read([.. Avif(Write(Photo, ".png"), "--pasp 3,3"), .. "\0\0\0\u0010mpvd12345678"u8], "video");
    }

    [Fact]
    public void A_picture_that_is_larger_than_its_box_says_is_held_to_the_limit()
    {
        byte[] avif = Write(new MlicPicture(new byte[1100 * 1100], new(1100, 1100, PixelFormat.Gray8), new()), ".avif");
        var items = new HeifItems(avif);
        BigEndian.Words(8, 8).CopyTo(items.Property(items.Primary, "ispe")[4..]);
        MlicException error = Fixtures.Refused(MlicError.UnsupportedPicture, () =>
            PictureReader.Read(avif, new MlicCodecOptions { MaxPixels = 4096 })
        );
        Assert.Contains("limit on pixels", error.Message);
    }

    private static byte[] Avif(byte[] png, string options)
    {
        using var folder = new TemporaryFolder();
        string[] arguments = $"--min 0 --max 0 -s 9 {options}".Split(' ', StringSplitOptions.RemoveEmptyEntries);
        Runs.Process(Places.Program("avifenc"), [.. arguments, folder.Write("a.png", png), folder["a.avif"]]).Succeeded();
        return File.ReadAllBytes(folder["a.avif"]);
    }
}
