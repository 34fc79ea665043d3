using System.Buffers.Binary;
using System.IO.Compression;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Mlic.Native.Pictures;

/// <summary>Writes PNG directly on zlib. Starting ImageSharp's encoder would take about as long as decoding a photo does.</summary>
internal static class PngWriter
{
    private const int ChunkBytes = 1 << 20;

    public static void Write(Stream output, MlicPicture picture)
    {
        PixelFormat format = picture.Layout.Format;
        output.Write(PngChunks.Signature);
        byte colour = (byte)((format.IsGray() ? 0 : 2) | (format.HasAlpha() ? 4 : 0));
        PngChunks.Write(
            output,
            "IHDR",
            [.. PngChunks.BigEndian(picture.Layout.Width, picture.Layout.Height), (byte)(8 * format.SampleBytes()), colour, 0, 0, 0]
        );
        if (picture.Metadata.ByteCount > 0)
            WriteMetadata(output, picture.Metadata, format.IsGray());
        WritePixels(output, picture);
        PngChunks.Write(output, "IEND", []);
    }

    public static void CopyBigEndian(MlicPicture picture, int y, Span<byte> row)
    {
        ReadOnlySpan<byte> source = picture.Pixels.AsSpan(y * picture.Layout.Stride, row.Length);
        if (picture.Layout.Format.IsDeep())
            BinaryPrimitives.ReverseEndianness(MemoryMarshal.Cast<byte, ushort>(source), MemoryMarshal.Cast<byte, ushort>(row));
        else
            source.CopyTo(row);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Subtract(ReadOnlySpan<byte> row, ReadOnlySpan<byte> above, Span<byte> differences)
    {
        for (int i = 0; i < row.Length; i++)
            differences[i] = (byte)(row[i] - above[i]);
    }

    private static void WriteMetadata(Stream output, MlicMetadata metadata, bool gray)
    {
        if (GammaProfile.ToChunks(metadata.Icc.Span, gray) is var (gamma, primaries))
        {
            PngChunks.Write(output, "gAMA", gamma);
            if (primaries.Length > 0)
                PngChunks.Write(output, "cHRM", primaries);
        }
        else if (!metadata.Icc.IsEmpty)
        {
            PngChunks.Write(output, "iCCP", [.. "ICC profile\0\0"u8, .. PngChunks.Deflate(metadata.Icc.Span)]);
        }
        if (!metadata.Exif.IsEmpty)
            PngChunks.Write(output, "eXIf", metadata.Exif.Span);
        if (!metadata.Xmp.IsEmpty)
            PngChunks.Write(output, "iTXt", [.. PngChunks.XmpKeyword, 0, 0, 0, 0, .. metadata.Xmp.Span]);
    }

    /// <summary>Every row is filtered against the one above, which suits decoded photos and costs nothing.</summary>
    private static void WritePixels(Stream output, MlicPicture picture)
    {
        const byte Up = 2;
        byte[] above = new byte[picture.Layout.RowBytes],
            row = new byte[above.Length],
            filtered = new byte[1 + above.Length];
        filtered[0] = Up;
        var compressed = new MemoryStream();
        using (
            var zlib = new ZLibStream(
                compressed,
                new ZLibCompressionOptions { CompressionLevel = 2, CompressionStrategy = ZLibCompressionStrategy.RunLengthEncoding },
                leaveOpen: true
            )
        )
        {
            for (int y = 0; y < picture.Layout.Height; y++, (above, row) = (row, above))
            {
                CopyBigEndian(picture, y, row);
                Subtract(row, above, filtered.AsSpan(1));
                zlib.Write(filtered);
                if (compressed.Length >= ChunkBytes)
                    Flush();
            }
        }
        Flush();

        void Flush()
        {
            PngChunks.Write(output, "IDAT", compressed.GetBuffer().AsSpan(0, (int)compressed.Length));
            compressed.SetLength(0);
        }
    }
}
