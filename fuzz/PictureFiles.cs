using System.Text;
using Mlic.Native.Pictures;
using Mlic.Native.Pictures.Formats;
using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Fuzz;

/// <summary>Makes picture files of the kinds that cameras and editors write, as seeds and for the tests.</summary>
internal static class PictureFiles
{
    public const string Title = """<dc:title xmlns:dc="http://purl.org/dc/elements/1.1/">Café</dc:title>""",
        GainMapXmp = """<g:Version xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/">1.0</g:Version>""";

    /// <summary>Some of every kind.</summary>
    public static MlicMetadata Metadata =>
        new()
        {
            Icc = Profile(),
            Cicp = new(9, 16),
            Exif = Exif(littleEndian: false),
            Xmp = Xmp(Title),
            Iptc = (byte[])[0x1C, 2, 120, 0, 3, .. "Cup"u8],
            Resolution = new(300, 150),
            Texts = [new("Title", "Café"), new("Author", "Ирина") { Language = "ru", TranslatedKeyword = "Автор" }],
            Comments = ["Ein Täßchen"u8.ToArray()],
        };

    public static byte[] Write(MlicPicture picture, string extension)
    {
        var file = new MemoryStream();
        PictureWriter.Write(file, picture, extension);
        return file.ToArray();
    }

    public static byte[] Xmp(string properties) =>
        Encoding.UTF8.GetBytes(
            """<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">"""
                + $"""<rdf:Description rdf:about="">{properties}</rdf:Description></rdf:RDF></x:xmpmeta>"""
        );

    /// <summary>A make, an orientation, a stated size of 24x16, and a thumbnail if one is given.</summary>
    public static byte[] Exif(bool littleEndian, int orientation = 1, byte[]? thumbnail = null)
    {
        var tiff = TiffBuilder.Empty(littleEndian);
        long details = tiff.Add([
            tiff.Field(TiffTag.PixelXDimension, TiffType.Short, 24),
            tiff.Field(TiffTag.PixelYDimension, TiffType.Long, 16),
        ]);
        byte[] exif = tiff.Finish([
            new(TiffTag.Make, (TiffType)2, 8, "Example\0"u8.ToArray()),
            tiff.Field(TiffTag.Orientation, TiffType.Short, orientation),
            tiff.Field(TiffTag.ExifDirectory, TiffType.Long, details),
        ]);
        if (thumbnail is null)
            return exif;

        // The first directory ends the data, and its last four bytes lead to the next.
        const int DirectoryBytes = 2 + 2 * 12 + 4;
        tiff = new((byte[])[.. exif[..^4], .. TiffBuilder.Number(exif.Length, 4, littleEndian)]);
        byte[] longer = tiff.Finish([
            tiff.Field(TiffTag.JpegInterchangeFormat, TiffType.Long, exif.Length + DirectoryBytes),
            tiff.Field(TiffTag.JpegInterchangeFormatLength, TiffType.Long, thumbnail.Length),
        ]);
        return [.. exif[..8], .. longer[8..], .. thumbnail];
    }

    /// <summary>With one strip, which starts at byte 8.</summary>
    public static byte[] Tiff(bool littleEndian, byte[] strip, params (TiffTag Tag, long[] Values)[] tags)
    {
        var tiff = new TiffBuilder((byte[])[.. littleEndian ? "II*\0"u8 : "MM\0*"u8, 0, 0, 0, 0, .. strip]);
        return tiff.Finish(
            tags.Concat([(TiffTag.StripOffsets, [8]), (TiffTag.StripByteCounts, [strip.Length])])
                .Select(tag => tiff.Field(tag.Tag, tag.Values.Max() > ushort.MaxValue ? TiffType.Long : TiffType.Short, tag.Values))
        );
    }

    /// <summary>A whole JPEG as a TIFF's strip, under compression 6 or 7.</summary>
    public static byte[] JpegInTiff(bool littleEndian, int compression, byte[] jpeg, int width, int height) =>
        Tiff(
            littleEndian,
            jpeg,
            [
                (TiffTag.ImageWidth, [width]),
                (TiffTag.ImageLength, [height]),
                (TiffTag.BitsPerSample, [8, 8, 8]),
                (TiffTag.Compression, [compression]),
                (TiffTag.PhotometricInterpretation, [6]),
                (TiffTag.SamplesPerPixel, [3]),
                (TiffTag.RowsPerStrip, [height]),
                ((TiffTag)530, [2, 2]),
                .. compression == 6
                    ? [(TiffTag.JpegInterchangeFormat, [8]), (TiffTag.JpegInterchangeFormatLength, [jpeg.Length])]
                    : ((TiffTag, long[])[])[],
            ]
        );

    /// <summary>Adds a segment after the JPEG's first marker.</summary>
    public static byte[] WithSegment(byte[] jpeg, JpegMarker marker, byte[] content) =>
        [.. jpeg[..2], 0xFF, (byte)marker, .. BigEndian.Short(content.Length + 2), .. content, .. jpeg[2..]];

    /// <summary>Adds a second picture, and an index that gives its type.</summary>
    public static byte[] WithSecondPicture(byte[] jpeg, byte[] second, int type)
    {
        const int IndexStart = 10;
        byte[] Indexed(int end)
        {
            byte[] entries = BigEndian.Words(0x030000, end, 0, 0, type, second.Length, end - IndexStart, 0);
            byte[] index = TiffBuilder
                .Empty(littleEndian: false)
                .Finish([new(TiffTag.MultiPictureEntries, TiffType.Undefined, entries.Length, entries)]);
            return WithSegment(jpeg, JpegMarker.App2, [.. "MPF\0"u8, .. index]);
        }
        return [.. Indexed(Indexed(0).Length), .. second];
    }

    /// <summary>Adds a chunk after the PNG's header.</summary>
    public static byte[] WithChunk(byte[] png, string type, byte[] content)
    {
        const int HeaderEnd = 33;
        var chunk = new MemoryStream();
        PngChunks.Write(chunk, type, content);
        return [.. png[..HeaderEnd], .. chunk.ToArray(), .. png[HeaderEnd..]];
    }

    /// <summary>One black pixel, after some extensions.</summary>
    public static byte[] Gif(params byte[] extensions) =>
        [
            .. "GIF89a"u8,
            1,
            0,
            1,
            0,
            0x80,
            0,
            0,
            0,
            0,
            0,
            255,
            255,
            255,
            .. extensions,
            .. ","u8,
            0,
            0,
            0,
            0,
            1,
            0,
            1,
            0,
            0,
            2,
            2,
            0x44,
            1,
            0,
            .. ";"u8,
        ];

    /// <summary>An RGB profile with no tag that a PNG would turn back into chunks.</summary>
    private static byte[] Profile()
    {
        byte[] profile = GammaProfile.From(BigEndian.Words(70_000), [], gray: false);
        "abcd"u8.CopyTo(profile.AsSpan(132));
        return profile;
    }
}
