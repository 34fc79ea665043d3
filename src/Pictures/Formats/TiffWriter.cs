using Mlic.Native.Pictures.Metadata;

namespace Mlic.Native.Pictures.Formats;

/// <summary>
/// Writes an uncompressed TIFF. libvips cannot put EXIF into one. Here the EXIF data is the start of the file, so every offset in it
/// holds, and a new first directory adds the picture's tags to its own.
/// </summary>
internal static class TiffWriter
{
    private const int Uncompressed = 1,
        BlackIsZero = 1,
        Rgb = 2,
        Interleaved = 1,
        StraightAlpha = 2,
        StripBytes = 1 << 18;

    public static void Write(Stream output, MlicPicture picture, Action<string> drop, Writing writing)
    {
        (PixelLayout layout, MlicMetadata metadata) = (picture.Layout, picture.Metadata);
        TiffDirectory? exif = metadata.Exif.Span
            is [_, _, TiffDirectory.ClassicVersion, 0, ..]
                or [_, _, 0, TiffDirectory.ClassicVersion, ..]
            ? ExifData.View(metadata.Exif)
            : null;
        if (!metadata.Exif.IsEmpty && (exif is null || exif.Fields.Sum(field => (long)field.Values.Length) > 2L * metadata.Exif.Length))
        {
            drop("irregular EXIF");
            exif = null;
        }
        byte[] Head(long pixels)
        {
            TiffBuilder builder = exif is null ? TiffBuilder.Empty(littleEndian: true) : new(metadata.Exif);
            IEnumerable<TiffField> described = exif?.Fields.Where(field => field.Tag.IsDescriptive()) ?? [];
            return builder.Finish([.. Storage(builder, layout, pixels), .. Fields(builder, metadata), .. described]);
        }

        // The head's length does not depend on where the pixels start.
        byte[] head = Head(Head(0).Length);
        output.Write(head);
        var row = new byte[layout.RowBytes];
        for (int y = 0; y < layout.Height; y++)
        {
            Channels.CopyRow(picture, y, row, bigEndian: head[0] == 'M');
            output.Write(row);
        }
    }

    private static IEnumerable<TiffField> Storage(TiffBuilder tiff, PixelLayout layout, long pixels)
    {
        (PixelFormat format, int rows) = (layout.Format, Math.Clamp(StripBytes / layout.RowBytes, 1, layout.Height));
        long[] tops = [.. Enumerable.Range(0, (layout.Height + rows - 1) / rows).Select(strip => (long)strip * rows)];
        return
        [
            tiff.Field(TiffTag.ImageWidth, TiffType.Long, layout.Width),
            tiff.Field(TiffTag.ImageLength, TiffType.Long, layout.Height),
            tiff.Field(TiffTag.BitsPerSample, TiffType.Short, [.. Enumerable.Repeat(8L * format.SampleBytes(), format.Samples())]),
            tiff.Field(TiffTag.Compression, TiffType.Short, Uncompressed),
            tiff.Field(TiffTag.PhotometricInterpretation, TiffType.Short, format.IsGray() ? BlackIsZero : Rgb),
            tiff.Field(TiffTag.SamplesPerPixel, TiffType.Short, format.Samples()),
            tiff.Field(TiffTag.PlanarConfiguration, TiffType.Short, Interleaved),
            tiff.Field(TiffTag.RowsPerStrip, TiffType.Long, rows),
            tiff.Field(TiffTag.StripOffsets, TiffType.Long, Array.ConvertAll(tops, top => pixels + top * layout.RowBytes)),
            tiff.Field(
                TiffTag.StripByteCounts,
                TiffType.Long,
                Array.ConvertAll(tops, top => Math.Min(rows, layout.Height - top) * layout.RowBytes)
            ),
            .. format.HasAlpha() ? [tiff.Field(TiffTag.ExtraSamples, TiffType.Short, StraightAlpha)] : (TiffField[])[],
        ];
    }

    private static IEnumerable<TiffField> Fields(TiffBuilder tiff, MlicMetadata metadata)
    {
        TiffField Blob(TiffTag tag, TiffType type, ReadOnlyMemory<byte> bytes) => new(tag, type, bytes.Length, bytes.ToArray());
        TiffField Ratio(TiffTag tag, double value)
        {
            int scale = double.IsInteger(value) || value > 1e5 ? 1 : 10_000;
            return tiff.Field(tag, TiffType.Rational, (long)Math.Clamp(Math.Round(value * scale), 1, uint.MaxValue), scale);
        }

        (double x, double y, MlicResolutionUnit unit) = metadata.Resolution ?? new(1, 1, MlicResolutionUnit.None);
        TiffField[] fields =
        [
            Ratio(TiffTag.XResolution, x),
            Ratio(TiffTag.YResolution, y),
            tiff.Field(TiffTag.ResolutionUnit, TiffType.Short, (int)unit + 1),
            Blob(TiffTag.Xmp, TiffType.Byte, metadata.Xmp),
            Blob(TiffTag.Iptc, TiffType.Undefined, metadata.Iptc),
            Blob(TiffTag.IccProfile, TiffType.Undefined, metadata.Icc),
        ];
        return fields.Where(field => field.Count > 0);
    }
}
