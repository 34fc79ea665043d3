using System.IO.Compression;
using System.Runtime.CompilerServices;
using Mlic.Native.Imaging;

namespace Mlic.Native.Pictures.Formats;

/// <summary>
/// Writes a PNG's pixels. Threads deflate bands of rows, which join up to one zlib stream, as in pigz. The picture alone decides the
/// bands, so any number of threads gives the same bytes.
/// </summary>
internal static class PngPixels
{
    private const int BandBytes = 128 << 10, BandsAtOnce = 64;
    private const int HeaderBytes = 2, AdlerModulus = 65521;

    private static ReadOnlySpan<byte> EmptyLastBlock => [3, 0];

    public static void Write(Stream output, MlicPicture picture, int threads)
    {
        int height = picture.Layout.Height,
            rows = Math.Max(1, BandBytes / picture.Layout.RowBytes),
            count = (height - 1) / rows + 1;
        var bands = new Band[Math.Min(count, BandsAtOnce)];
        (long sum, long sumOfSums) = (1, 0);
        for (int first = 0; first < count; first += bands.Length)
        {
            int batch = Math.Min(bands.Length, count - first);
            new Crew(threads, default).For(batch, default, n => bands[n] = Deflate(picture, (first + n) * rows, rows));
            for (int n = 0; n < batch; n++)
            {
                Band band = bands[n];
                PngChunks.Write(output, "IDAT", band.Stream.Span[(first + n == 0 ? 0 : HeaderBytes)..]);

                // The band's own Adler-32 began with a sum of 1, where the stream's had reached `sum`.
                long lead = sum - 1 + AdlerModulus;
                sumOfSums = (sumOfSums + (band.Adler >>> 16) + lead * band.FilteredBytes) % AdlerModulus;
                sum = (lead + (ushort)band.Adler) % AdlerModulus;
            }
        }
        PngChunks.Write(output, "IDAT", [.. EmptyLastBlock, .. BigEndian.Words((int)(sumOfSums << 16 | sum))]);
    }

    /// <summary>Every row is filtered against the one above, which suits decoded photos and costs nothing.</summary>
    private static Band Deflate(MlicPicture picture, int top, int rows)
    {
        const byte Up = 2;
        rows = Math.Min(rows, picture.Layout.Height - top);
        byte[] above = new byte[picture.Layout.RowBytes],
            row = new byte[above.Length],
            filtered = new byte[1 + above.Length];
        filtered[0] = Up;
        if (top > 0)
            Channels.CopyRow(picture, top - 1, above, bigEndian: true);

        var compressed = new MemoryStream();
        var options = new ZLibCompressionOptions { CompressionLevel = 2, CompressionStrategy = ZLibCompressionStrategy.RunLengthEncoding };
        int unfinished;
        using (var zlib = new ZLibStream(compressed, options, leaveOpen: true))
        {
            for (int y = top; y < top + rows; y++, (above, row) = (row, above))
            {
                Channels.CopyRow(picture, y, row, bigEndian: true);
                Subtract(row, above, filtered.AsSpan(1));
                zlib.Write(filtered);
            }
            zlib.Flush();
            unfinished = (int)compressed.Length;
        }
        ReadOnlyMemory<byte> whole = compressed.GetBuffer().AsMemory(0, (int)compressed.Length);
        return new(whole[..unfinished], BigEndian.Word(whole.Span[^4..]), (long)rows * filtered.Length);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Subtract(ReadOnlySpan<byte> row, ReadOnlySpan<byte> above, Span<byte> differences)
    {
        for (int i = 0; i < row.Length; i++)
            differences[i] = (byte)(row[i] - above[i]);
    }

    /// <param name="Stream">A zlib stream that stops on a whole byte, before its last block.</param>
    private sealed record Band(ReadOnlyMemory<byte> Stream, int Adler, long FilteredBytes);
}
