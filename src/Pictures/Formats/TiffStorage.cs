using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures.Formats;

/// <summary>
/// What a TIFF decoder is given: the file, with a new directory of only the tags that lead to one page's pixels. So whatever the decoder
/// complains of is about those, and it allocates nothing for the rest.
/// </summary>
internal static class TiffStorage
{
    /// <summary>
    /// By their numbers in TIFF 6.0: sizes and samples, strips, fax options, predictor, palette, tiles, and JPEG's and YCbCr's.
    /// </summary>
    private static readonly int[] Needed =
    [
        256,
        257,
        258,
        259,
        262,
        266,
        277,
        284,
        338,
        339,
        273,
        278,
        279,
        292,
        293,
        317,
        320,
        322,
        323,
        324,
        325,
        347,
        .. Enumerable.Range(512, 21),
    ];

    private static readonly TiffTag[] Lengths = [TiffTag.StripByteCounts, TiffTag.TileByteCounts, TiffTag.JpegInterchangeFormatLength];

    /// <summary>Every size and count in the result is possible.</summary>
    /// <param name="changes">Values to state in place of the page's own.</param>
    public static byte[] Of(byte[] file, TiffDirectory page, params (TiffTag Tag, int Value)[] changes)
    {
        TiffField[] fields = [.. page.Fields.Where(field => Needed.Contains((int)field.Tag)).DistinctBy(field => field.Tag)];
        bool isJpeg = page.Value(TiffTag.Compression) == TiffReader.Jpeg;
        if (fields.Any(field => !IsWhole(field) && (field.Tag < TiffTag.XResolution || Lengths.Contains(field.Tag))))
            throw new InvalidDataException("its directory is impossible");
        if (
            fields.Sum(field => (long)field.Values.Length) > file.Length
            || fields.Any(field => Lengths.Contains(field.Tag) && page.Numbers(field).Any(length => (ulong)length > (ulong)file.Length))
            || Parts(page, TiffTag.StripOffsets, TiffTag.StripByteCounts).Any(part => StickOut(part, file))
            || Parts(page, TiffTag.TileOffsets, TiffTag.TileByteCounts)
                .Any(part => StickOut(part, file) || (isJpeg && EndsEarly(part, file)))
        )
            throw new InvalidDataException("it is cut short");

        var builder = new TiffBuilder(file);
        byte[] storage = builder.Finish([
            .. changes.Select(change => builder.Field(change.Tag, TiffType.Long, change.Value)),
            .. fields.Select(field =>
                field.Type < TiffType.Long8 ? field : builder.Field(field.Tag, TiffType.Long, [.. page.Numbers(field)])
            ),
        ]);
        TiffBuilder.Number(TiffDirectory.ClassicVersion, 2, page.IsLittleEndian).CopyTo(storage, 2);
        return storage;
    }

    private static bool IsWhole(TiffField field) => field.Type is TiffType.Byte or TiffType.Short or TiffType.Long or TiffType.Long8;

    private static IEnumerable<(long Start, long Length)> Parts(TiffDirectory page, TiffTag offsets, TiffTag counts) =>
        (page[offsets], page[counts]) is ({ } starts, { } lengths) ? page.Numbers(starts).Zip(page.Numbers(lengths)) : [];

    /// <summary>A decoder would take the new directory for the rest of such a part.</summary>
    private static bool StickOut((long Start, long Length) part, byte[] file) => part.Start < 0 || part.Start > file.Length - part.Length;

    /// <summary>libvips fills up a JPEG tile that lacks its end, and says nothing.</summary>
    private static bool EndsEarly((long Start, long Length) tile, byte[] file) =>
        file.AsSpan((int)tile.Start, (int)tile.Length) is [0xFF, 0xD8, 0xFF, .. var jpeg] && jpeg.LastIndexOf<byte>([0xFF, 0xD9]) < 0;
}
