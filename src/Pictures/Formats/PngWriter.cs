using System.IO.Compression;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Pictures.Formats;

/// <summary>Writes PNG directly on zlib. Starting libvips would take a good part of the time that decoding a photo does.</summary>
internal static class PngWriter
{
    private const int ChunkBytes = 1 << 20;

    public static void Write(Stream output, MlicPicture picture, Action<string> drop)
    {
        PixelFormat format = picture.Layout.Format;
        output.Write(PngChunks.Signature);
        byte colour = (byte)((format.IsGray() ? 0 : 2) | (format.HasAlpha() ? 4 : 0));
        PngChunks.Write(
            output,
            "IHDR",
            [.. BigEndian.Words(picture.Layout.Width, picture.Layout.Height), (byte)(8 * format.SampleBytes()), colour, 0, 0, 0]
        );
        PngMetadata.Write(output, picture.Metadata, format.IsGray(), drop);
        WritePixels(output, picture);
        PngChunks.Write(output, "IEND", []);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Subtract(ReadOnlySpan<byte> row, ReadOnlySpan<byte> above, Span<byte> differences)
    {
        for (int i = 0; i < row.Length; i++)
            differences[i] = (byte)(row[i] - above[i]);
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
                Channels.CopyRow(picture, y, row, bigEndian: true);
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
