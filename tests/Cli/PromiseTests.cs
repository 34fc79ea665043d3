using Mlic.Native.Fuzz;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Metadata;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

/// <summary>An option does what its name says, or is refused.</summary>
public sealed class PromiseTests : IDisposable
{
    private static readonly MlicPicture Photo = Fixtures.Photo(40, 24);

    private readonly TemporaryFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Stripping_keeps_what_the_colours_need_and_nothing_else()
    {
        var colour = new MlicMetadata { Icc = NetVips.Image.ProfileLoad("p3"), Cicp = new(12, 13) };
        folder.Write(
            "a.png",
            ToolTests.Png(Photo.With(colour with { Exif = PictureFiles.Exif(littleEndian: true, 1), Texts = [new("a", "b")] }))
        );
        MlicMetadata kept = MlicCodec.Identify(RunTool("encode", folder["a.png"], "-", "--strip").Succeeded().Bytes).Metadata;
        Assert.Equal(colour.Icc.ToArray(), kept.Icc.ToArray());
        Assert.Equal((colour.Cicp, 0, 0), (kept.Cicp, kept.Exif.Length, kept.Texts.Count));

        folder.Write("b.png", PictureFiles.WithChunk(ToolTests.Png(Photo), "gAMA", BigEndian.Words(100_000)));
        Assert.False(MlicCodec.Identify(RunTool("encode", folder["b.png"], "-", "--strip").Succeeded().Bytes).Metadata.Icc.IsEmpty);
    }

    [Theory]
    [InlineData(5, 4, 8, "CMYK")]
    [InlineData(8, 3, 8, "Lab")]
    [InlineData(1, 1, 32, "32-bit")]
    public void Lossless_refuses_samples_that_it_would_have_to_convert(int space, int samples, int bits, string kind)
    {
        (TiffTag, long[])[] tags =
        [
            (TiffTag.ImageWidth, [1]),
            (TiffTag.ImageLength, [1]),
            (TiffTag.BitsPerSample, [bits]),
            (TiffTag.PhotometricInterpretation, [space]),
            (TiffTag.SamplesPerPixel, [samples]),
        ];
        string file = folder.Write("a.tif", PictureFiles.Tiff(littleEndian: true, [1, 2, 3, 4], tags));
        RunTool("encode", file, "--lossless", "--quiet").Failed(1, kind, "--psnr 48");
        RunTool("encode", file, "--max-error", "1").Failed(1, kind);
        Assert.Contains(kind, RunTool("encode", file, "--psnr", "48").Succeeded().Error);
    }

    [Fact]
    public void Lossless_refuses_to_drop_a_video_and_says_when_a_JPEG_grows()
    {
        byte[] jpeg = PictureFiles.Write(Fixtures.Photo(200, 150), ".jpg");
        string file = folder.Write("a.jpg", [.. jpeg, .. "\0\0\0\u0018ftypmp42"u8]);
        RunTool("encode", file, "--lossless").Failed(1, "video", "--strip");
        Outcome outcome = RunTool("encode", file, "--lossless", "--strip", "--json");
        Assert.Equal(jpeg.Length + 12, (int)outcome.Json["input_bytes"]);
        Assert.Contains($"where the JPEG takes {jpeg.Length + 12}", outcome.Error);
    }

    [Fact]
    public void A_lossless_file_comes_out_exact_or_with_a_warning()
    {
        RunTool("encode", folder.Write("a.png", ToolTests.Png(Photo)), "--lossless").Succeeded();
        Assert.Empty(RunTool("decode", folder["a.mlic"], folder["a.avif"]).Succeeded().Error);
        Assert.Equal(Photo.Pixels, PictureReader.Read(folder["a.avif"], new()).Pixels);
        Assert.Contains("warning", RunTool("decode", folder["a.mlic"], folder["a.jpg"]).Succeeded().Error);
        RunTool("decode", folder["a.mlic"], folder["b.jpg"], "-q", "30").Succeeded();
        Assert.True(new FileInfo(folder["b.jpg"]).Length < new FileInfo(folder["a.jpg"]).Length);
    }

    [Theory]
    [InlineData("devices -m absent.mlicw", "--model")]
    [InlineData("inspect a.png out.png --lossless", "--lossless")]
    [InlineData("decode a.mlic x.png --format pnm", "--format")]
    [InlineData("decode a.mlic x.png -q 50", "--quality")]
    public void An_option_that_would_have_no_effect_is_refused(string command, string option)
    {
        Outcome outcome = RunTool(command.Split(' '));
        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(option, outcome.Error);
    }
}
