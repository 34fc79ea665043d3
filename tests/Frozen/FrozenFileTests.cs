using System.Text.Json.Nodes;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Frozen;

/// <summary>
/// Each folder here holds what one version wrote, and is never regenerated: a failure means that users' files no longer open.
/// The streams of 0.1 are a crop of the sample photo, with alpha and all three profiles.
/// </summary>
public sealed class FrozenFileTests
{
    [Fact]
    public void A_stream_of_the_built_in_model_keeps_its_pixels_and_profiles() =>
        AssertOpens("0.1/built-in.mlic", "74e1d7ec06e795496cfdf64c6ca32aea");

    [Fact]
    public void A_stream_of_the_second_built_in_model_keeps_its_pixels() =>
        Assert.Equal(
            "8e03545117442e460ef8fb411f76e5c6",
            Fixtures.Codec.Decode(File.ReadAllBytes(Locate("0.2/second-model.mlic"))).ComputeHash()
        );

    [Fact]
    public void A_stream_of_a_trained_model_keeps_its_pixels_and_profiles() =>
        AssertOpens("0.1/tiny.mlic", "1dda5ce1b6a357d8cc059b12ae8ea0d7", Locate("0.1/tiny.mlicw"));

    [Theory]
    [InlineData("0.2/bounded.mlic", "1b612b3e6d006f7b1ec0c7c73e38bc5d")]
    [InlineData("0.2/cut-out.mlic", "56a45963a5f2ba9e837b9fc22ad0a957")]
    [InlineData("0.2/lossless.mlic", "3caf89b4a02954e5758e7c159ccaf9b2")]
    [InlineData("0.2/page.mlic", "03165bc2ac0c4f6f528a25a7c22fcee8")]
    [InlineData("0.2/twelve-bits.mlic", "b595d703e4df277f124275daf46072b8")]
    public void A_stream_of_version_2_keeps_its_pixels(string name, string pixelHash)
    {
        byte[] stream = File.ReadAllBytes(Locate(name));
        Assert.Equal((2, pixelHash), (MlicCodec.Identify(stream).FormatVersion, Fixtures.Codec.Decode(stream).ComputeHash()));
    }

    [Theory]
    [InlineData("0.3/photo.mlic", "0662f6cda9dd924026acd4cede77c994", 1, 0)]
    [InlineData("0.3/regions.mlic", "2155b4bad639ea4ed6d465a3663f7865", 2, 0)]
    [InlineData("0.3/tiles.mlic", "027050228a921fd2f7c0bb3f7c014427", 0, 2)]
    public void A_stream_of_version_3_keeps_its_pixels(string name, string pixelHash, int regions, int tiles)
    {
        byte[] stream = File.ReadAllBytes(Locate(name));
        var header = Format.FileHeader.Read(stream, 0);
        Assert.Equal((3, regions, tiles), (header.Version, header.Regions.Count, header.Index?.LayerTiles.Count ?? 0));
        Assert.Equal(pixelHash, Fixtures.Codec.Decode(stream).ComputeHash());
    }

    [Fact]
    public void A_stream_of_version_2_keeps_its_metadata()
    {
        static MlicMetadata Of(string name) => Fixtures.Codec.Decode(File.ReadAllBytes(Locate(name))).Metadata;
        (MlicMetadata png, MlicMetadata jpeg) = (Of("0.2/from-png.mlic"), Of("0.2/from-jpeg.mlic"));
        Assert.Equal(new MlicCicp(12, 13), png.Cicp);
        Assert.Equal([new MlicText("Title", "Kaffee") { Language = "de", TranslatedKeyword = "Titel" }], png.Texts);
        Assert.Equal(new MlicResolution(300, 150), jpeg.Resolution);
        Assert.Equal("a comment"u8, Assert.Single(jpeg.Comments).Span);
        Assert.True(jpeg.Iptc.Span.StartsWith("\x1C\x02\x19\0\x03"u8 + "cup"u8));
    }

    [Fact]
    public void A_model_keeps_its_id_and_notes()
    {
        JsonNode info = RunTool("info", Locate("0.1/tiny.mlicw"), "--json").Json;
        Assert.Equal("784f3dcca571e5e7", (string)info["model"]);
        Assert.Equal((4.5, 0.22), ((double)info["step_at_quality_0"], (double)info["step_at_quality_100"]));
        Assert.Equal(80, (double)info["default_quality"]);
        Assert.Equal("12", (string)info["provenance"]["steps"]);
    }

    private static void AssertOpens(string stream, string pixelHash, string modelPath = null)
    {
        string[] modelOption = modelPath is null ? [] : ["--model", modelPath];
        Assert.Equal(pixelHash, (string)RunTool(["verify", Locate(stream), "--json", .. modelOption]).Json["files"][0]["hash"]);

        using var codec = new MlicCodec(new() { ModelPath = modelPath });
        MlicPicture picture = codec.Decode(File.ReadAllBytes(Locate(stream)));
        Assert.Equal(new PixelLayout(96, 72, PixelFormat.Rgba8), picture.Layout);
        Assert.Equal("icc"u8, picture.Metadata.Icc.Span);
        Assert.Equal("exif"u8, picture.Metadata.Exif.Span);
        Assert.Equal("xmp"u8, picture.Metadata.Xmp.Span);
    }

    private static string Locate(string name) => Path.Join(Places.Repository, "tests", "Frozen", name);
}
