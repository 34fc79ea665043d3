using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.Imaging;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using Mlic.Native.Pictures.Metadata;
using static Mlic.Native.Fuzz.PictureFiles;
using static Mlic.Native.Tests.PictureFormats.Reads;

namespace Mlic.Native.Tests.PictureFormats;

/// <summary>What a format can hold comes back, and what it cannot is named.</summary>
public class MetadataTests
{
    private static readonly MlicPicture Photo = Fixtures.Photo(24, 16);

    [Fact]
    public void A_stream_carries_every_kind_exactly()
    {
        byte[] stream = Fixtures.Codec.Encode(Photo, new() { Metadata = Metadata });
        MlicInfo info = MlicCodec.Identify(stream);
        Assert.Equal(Describe(Metadata), Describe(info.Metadata));
        Assert.Throws<ArgumentException>(() => Fixtures.Codec.Encode(Photo, new() { Metadata = new() { Resolution = new(0, 1) } }));

        using var strict = new MlicCodec(new() { MaxMetadataBytes = 1000 });
        MlicMetadata many = new() { Comments = new ReadOnlyMemory<byte>[20] };
        Fixtures.Refused(MlicError.LimitExceeded, () => strict.Decode(Fixtures.Codec.Encode(Photo, new() { Metadata = many })));
    }

    [Theory]
    [InlineData(".png", "")]
    [InlineData(".jpg", "cICP text")]
    [InlineData(".tif", "cICP text comment")]
    [InlineData(".webp", "cICP IPTC resolution text comment")]
    [InlineData(".avif", "cICP IPTC resolution text comment")]
    [InlineData(".bmp", "ICC cICP EXIF XMP IPTC text comment")]
    [InlineData(".ppm", "ICC cICP EXIF XMP IPTC resolution text")]
    [InlineData(".pam", "ICC cICP EXIF XMP IPTC resolution text")]
    public void Each_kind_comes_back_from_a_format_or_gets_one_warning(string extension, string lostKinds)
    {
        (string[] lost, var file) = (lostKinds.Split(' ', StringSplitOptions.RemoveEmptyEntries), new MemoryStream());
        AssertWarnings([.. lost.Select(kind => $"'s {kind}")], PictureWriter.Write(file, Photo.With(Metadata), extension));

        MlicPicture back = Read(file.ToArray());
        Assert.InRange(Fidelity.Psnr(Photo, back), extension is ".jpg" or ".avif" ? 35 : 100, 100);
        (Dictionary<string, string> given, Dictionary<string, string> found) = (Describe(Metadata), Describe(back.Metadata));
        Assert.All(given.Keys.Except(lost), kind => Assert.Equal(given[kind], found[kind]));
    }

    [SkippableTheory]
    [InlineData(
        ".png",
        "Make ExifImageWidth XMP:Title Caption-Abstract PixelsPerUnitX ColorPrimaries Author-ru Comment ProfileDescription"
    )]
    [InlineData(".jpg", "Make ExifImageWidth XMP:Title Caption-Abstract YResolution Comment ProfileDescription")]
    [InlineData(".tif", "Make ExifImageWidth XMP:Title Caption-Abstract YResolution ProfileDescription")]
    [InlineData(".webp", "Make ExifImageWidth XMP:Title ProfileDescription")]
    [InlineData(".avif", "Make ExifImageWidth XMP:Title ProfileDescription")]
    public void ExifTool_finds_what_is_written(string extension, string tags)
    {
        var expected = new Dictionary<string, string>
        {
            ["Make"] = "Example",
            ["ExifImageWidth"] = "24",
            ["Title"] = "Café",
            ["Caption-Abstract"] = "Cup",
            ["PixelsPerUnitX"] = "11811",
            ["YResolution"] = "150",
            ["ColorPrimaries"] = "9",
            ["Author-ru"] = "Ирина",
            ["Comment"] = "Ein Täßchen",
            ["ProfileDescription"] = "PNG's gamma",
        };
        using var folder = new TemporaryFolder();
        string[] arguments =
        [
            "-json",
            "-n",
            .. tags.Split(' ').Select(tag => "-" + tag),
            folder.Write("a" + extension, Write(Photo.With(Metadata), extension)),
        ];
        JsonNode found = Runs.Process(Places.Program("exiftool"), arguments).Json[0];
        Assert.All(tags.Replace("XMP:", "").Split(' '), tag => Assert.Equal(expected[tag], found[tag]?.ToString()));
    }

    [Theory]
    [InlineData(".png", true)]
    [InlineData(".tif", true)]
    [InlineData(".tif", false)]
    [InlineData(".pam", true)]
    public void Sixteen_bits_and_alpha_come_back_in_either_byte_order(string extension, bool littleEndian)
    {
        var pixels = new byte[7 * 5 * 8];
        new Random(1).NextBytes(pixels);
        var picture = new MlicPicture(pixels, new(7, 5, PixelFormat.Rgba16), new() { Exif = Exif(littleEndian) });
        Assert.Equal(pixels, Read(Write(picture, extension)).Pixels);
        AssertWarnings(["16 bits"], PictureWriter.Write(Stream.Null, picture, ".webp"));
        Assert.Contains("alpha", Fixtures.Refused(MlicError.UnsupportedPicture, () => Write(picture, ".jpg")).Message);
    }

    [Fact]
    public void An_AVIF_keeps_an_HDR_colour_space_and_solid_alpha()
    {
        MlicPicture deep = Channels.Convert(Photo, alpha: true, deep: true).With(new() { Cicp = new(9, 16) });
        deep.Pixels[^1] = 0;
        MlicPicture back = Read(Write(deep, ".avif"));
        Assert.Equal((new MlicCicp(9, 16), PixelFormat.Rgba16), (back.Metadata.Cicp, back.Layout.Format));
        Assert.Equal(ushort.MaxValue, BitConverter.ToUInt16(back.Pixels, 6));
    }

    [Theory]
    [InlineData(72, MlicResolutionUnit.Inch)]
    [InlineData(300, MlicResolutionUnit.Inch)]
    [InlineData(40, MlicResolutionUnit.Centimetre)]
    [InlineData(3, MlicResolutionUnit.None)]
    public void A_resolution_survives_a_chain_of_formats(double x, MlicResolutionUnit unit)
    {
        var resolution = new MlicResolution(x, 2 * x, unit);
        MlicPicture picture = Photo.With(new() { Resolution = resolution });
        foreach (string extension in (string[])[".jpg", ".png", ".tif", ".jpg"])
            picture = Read(Write(picture, extension));
        Assert.Equal(resolution, picture.Metadata.Resolution);
    }

    [Theory]
    [InlineData(".png")]
    [InlineData(".jpg")]
    [InlineData(".tif")]
    [InlineData(".webp")]
    [InlineData(".avif")]
    [InlineData(".bmp")]
    public void A_picture_with_no_metadata_gains_none(string extension) =>
        Assert.Equal(Describe(new()), Describe(Read(Write(Photo, extension)).Metadata));

    [Fact]
    public void What_is_too_long_for_a_JPEG_segment_goes_on_in_others_or_is_named()
    {
        string history = new('h', 150_000);
        byte[] icc = [.. Metadata.Icc.Span, .. new byte[100_000]],
            iptc = [.. Enumerable.Repeat(Metadata.Iptc.ToArray(), 10_000).SelectMany(set => set)];
        byte[] xmp = Xmp(Title + $"""<p:History xmlns:p="http://ns.adobe.com/photoshop/1.0/">{history}</p:History>""");
        var file = new MemoryStream();
        MlicPicture large = Photo.With(
            new()
            {
                Icc = icc,
                Iptc = iptc,
                Xmp = xmp,
                Exif = (byte[])[.. Metadata.Exif.Span, .. new byte[70_000]],
            }
        );
        AssertWarnings(["EXIF"], PictureWriter.Write(file, large, ".jpg"));

        MlicMetadata back = Read(file.ToArray()).Metadata;
        Assert.Equal([.. icc, .. iptc], (byte[])[.. back.Icc.Span, .. back.Iptc.Span]);
        Assert.Matches($"(?s)^(?!.*HasExtendedXMP).*Café.*{history[..9]}", Encoding.UTF8.GetString(back.Xmp.Span));
        Assert.Contains(history, Encoding.UTF8.GetString(back.Xmp.Span));

        // A reader that knows no extensions still finds the small properties. With a piece gone, nothing points at the rest.
        JpegSegment[] segments = [.. JpegSegments.Read(file.ToArray()).Where(segment => segment.Marker == JpegMarker.App1)];
        Assert.Contains("Café", Encoding.UTF8.GetString(segments[0].Content.Span));
        byte[] holed = [.. file.ToArray()[..(segments[2].Start - 4)], .. file.ToArray()[(segments[3].Start - 4)..]];
        Assert.Matches("^(?!.*HasExtendedXMP).*Café", Encoding.UTF8.GetString(Read(holed, "extended XMP").Metadata.Xmp.Span));
    }

    [Theory]
    [InlineData("gain map", GainMapXmp)]
    [InlineData("video", """<c:MotionPhoto xmlns:c="http://ns.google.com/photos/1.0/camera/">1</c:MotionPhoto>""")]
    [InlineData("video", """<c:MicroVideoOffset xmlns:c="http://ns.google.com/photos/1.0/camera/">99</c:MicroVideoOffset>""")]
    public void What_follows_a_JPEG_gets_one_warning_and_only_the_XMP_that_points_at_it_goes(string kind, string property)
    {
        const string Listing = """<d:Directory xmlns:d="http://ns.google.com/photos/1.0/container/"><rdf:Seq/></d:Directory>""";
        byte[] jpeg = Write(Photo.With(new() { Xmp = Xmp(property + Title + Listing) }), ".jpg");
        byte[] whole =
            kind == "video"
                ? [.. jpeg, 0, 0, 0, 24, .. "ftypmp42"u8]
                : WithSecondPicture(jpeg, Write(Photo.With(new() { Xmp = Xmp(GainMapXmp) }), ".jpg"), 0);
        Assert.All([whole, jpeg], file => Assert.Equal(Xmp(Title), Read(file, kind).Metadata.Xmp.ToArray()));
    }

    [Fact]
    public void A_preview_and_padding_go_in_silence_and_anything_else_is_named()
    {
        (byte[] jpeg, byte[] png) = (Write(Photo, ".jpg"), Write(Photo, ".png"));
        Read([.. WithSecondPicture(jpeg, jpeg, type: 0x010001), .. new byte[500]]);
        Read(WithSecondPicture(jpeg, jpeg, type: 0x020002), "second picture");
        Read(WithSegment(jpeg, JpegMarker.App11, [.. "JP\0\u0001jumb"u8]), "content credentials");
        Read(WithSegment(jpeg, JpegMarker.App0 + 6, [.. "GoPro"u8]), "APP6");
        Read(WithChunk(png, "mDCV", new byte[24]), "mDCV");
        Assert.All([jpeg, png, Write(Photo, ".webp"), Gif()], file => Read([.. file, .. "some twenty-five bytes..."u8], "25 bytes after"));
    }

    [Theory]
    [InlineData("exif", "Exif\0\0")]
    [InlineData("exif", "")]
    [InlineData("APP1", "Exif\0\0")]
    public void EXIF_in_a_PNG_text_turns_the_picture(string kind, string label)
    {
        byte[] exif = [.. Encoding.ASCII.GetBytes(label), .. Exif(littleEndian: true, orientation: 6)];
        byte[] text = Encoding.ASCII.GetBytes(
            $"\n{kind}\n{exif.Length,8}\n{string.Join('\n', exif.Chunk(36).Select(line => Convert.ToHexString(line)))}\n"
        );
        byte[] keyword = Encoding.ASCII.GetBytes($"Raw profile type {kind}\0");
        Assert.All(
            [("tEXt", text), ("zTXt", [0, .. PngChunks.Deflate(text)]), ("iTXt", (byte[])[1, 0, 0, 0, .. PngChunks.Deflate(text)])],
            chunk =>
            {
                MlicPicture picture = Read(WithChunk(Write(Photo, ".png"), chunk.Item1, [.. keyword, .. chunk.Item2]));
                Assert.Equal((16, "Example", 0), (picture.Layout.Width, Describe(picture.Metadata)["EXIF"], picture.Metadata.Texts.Count));
            }
        );
    }

    [Theory]
    [InlineData(true, 6)]
    [InlineData(false, 8)]
    [InlineData(false, 3)]
    public void The_thumbnail_and_the_stated_size_turn_with_the_picture(bool littleEndian, int orientation)
    {
        byte[] thumbnail = JpegWriter.Encode(Photo, 90);
        MlicPicture picture = Read(
            Write(Photo.With(new() { Exif = Exif(littleEndian, orientation, thumbnail), Resolution = new(100, 200) }), ".png")
        );
        TiffDirectory first = ExifData.View(picture.Metadata.Exif),
            details = first.Child(TiffTag.ExifDirectory);
        Assert.Equal(
            (picture.Layout.Width, picture.Layout.Height),
            ((int)details.Value(TiffTag.PixelXDimension), (int)details.Value(TiffTag.PixelYDimension))
        );
        Assert.Equal(orientation == 3 ? new(100, 200) : new MlicResolution(200, 100), picture.Metadata.Resolution);
        (long? start, long? length) = (
            first.Next.Value(TiffTag.JpegInterchangeFormat),
            first.Next.Value(TiffTag.JpegInterchangeFormatLength)
        );
        Assert.InRange(Fidelity.Psnr(picture, Read(picture.Metadata.Exif.Slice((int)start, (int)length).ToArray())), 27, 100);

        // One that claims to be huge is never decoded.
        int frame = JpegSegments.Read(thumbnail).First(segment => segment.Marker == JpegMarker.BaselineFrame).Start;
        thumbnail[frame + 1] = thumbnail[frame + 3] = 0x30;
        byte[] hostile = Write(Photo.With(new() { Exif = Exif(littleEndian, orientation, thumbnail) }), ".png");
        Assert.Null(ExifData.View(Read(hostile, "thumbnail").Metadata.Exif).Next);
    }

    [Fact]
    public void Damaged_or_huge_metadata_costs_a_warning_and_not_the_picture()
    {
        (byte[] png, byte[] profile) = (Write(Photo, ".png"), PngChunks.Deflate(Metadata.Icc.Span));
        byte[][] files =
        [
            WithChunk(png, "iCCP", [.. "p\0\0"u8, .. profile[..^30]]),
            WithChunk(png, "iCCP", [.. "p\0\0not zlib"u8]),
            WithChunk(png, "iCCP", [.. "p\0\0"u8, .. PngChunks.Deflate(new byte[20 << 20])]),
            Write(Photo.With(new() { Icc = (byte[])[.. new byte[16], .. "CMYK"u8, .. new byte[200]] }), ".png"),
        ];
        Assert.All(files, file => Assert.Equal(Photo.Pixels, Read(file, "ICC profile").Pixels));

        // Stripping keeps the profile, so its loss is still news.
        var stripping = new Reading(new()) { KeepsMetadata = false };
        PictureReader.Read(files[0], stripping);
        AssertWarnings(["ICC profile"], stripping.Warnings);
    }

    [Fact]
    public void A_comment_keeps_its_bytes_and_a_GIF_has_them_too()
    {
        byte[] shiftJis = [0x83, 0x4A, 0x83, 0x62, 0x83, 0x76];
        MlicPicture picture = Read(Gif([.. "!"u8, 0xFE, 6, .. shiftJis, 0]));
        Assert.Equal(shiftJis, Read(Write(picture, ".jpg")).Metadata.Comments.Single().ToArray());
    }

    /// <summary>Each kind as text. EXIF stands for its make, since two formats lay it out anew, and a comment may be a text.</summary>
    internal static Dictionary<string, string> Describe(MlicMetadata metadata) =>
        new()
        {
            ["ICC"] = Convert.ToHexString(metadata.Icc.Span),
            ["cICP"] = $"{metadata.Cicp}",
            ["EXIF"] = Encoding.ASCII.GetString((ExifData.View(metadata.Exif)?.Bytes(TiffTag.Make) ?? metadata.Exif).Span).TrimEnd('\0'),
            ["XMP"] = Encoding.UTF8.GetString(metadata.Xmp.Span),
            ["IPTC"] = Convert.ToHexString(metadata.Iptc.Span),
            ["resolution"] = $"{metadata.Resolution}",
            ["text"] = string.Concat(metadata.Texts.Where(text => text.Keyword != "Comment")),
            ["comment"] = string.Concat(
                metadata
                    .Comments.Select(comment => Encoding.UTF8.GetString(comment.Span))
                    .Concat(metadata.Texts.Where(text => text.Keyword == "Comment").Select(text => text.Text))
            ),
        };
}
