using System.IO.Compression;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Container;

/// <summary>Alpha, without loss: each sample less its LOCO-I prediction, through Brotli.</summary>
internal static class AlphaPlane
{
    public static byte[] Compress(ReadOnlySpan<byte> pixels, PixelLayout layout)
    {
        if (!layout.Format.HasAlpha())
            return [];
        (int samples, bool deep) = (layout.Format.Samples(), layout.Format.IsDeep());
        int[] above = new int[layout.Width + 1],
            current = new int[layout.Width + 1];
        var residuals = new byte[layout.Width * layout.Format.SampleBytes()];
        var compressed = new MemoryStream();
        using (var brotli = new BrotliStream(compressed, new BrotliCompressionOptions { Quality = 6 }))
        {
            for (int y = 0; y < layout.Height; y++, (above, current) = (current, above))
            {
                ReadOnlySpan<byte> row = pixels.Slice(y * layout.Stride, layout.RowBytes);
                for (int x = 0; x < layout.Width; x++)
                {
                    current[x + 1] = Samples.Read(row, (x + 1) * samples - 1, deep);
                    Samples.Write(residuals, x, deep, current[x + 1] - Predict(current[x], above[x + 1], above[x]));
                }
                brotli.Write(residuals);
            }
        }
        return compressed.ToArray();
    }

    /// <summary>Fills in the alpha samples of <paramref name="pixels"/>, if it has any: opaque where the stream has none.</summary>
    public static void Expand(StreamHeader header, Span<byte> pixels, PixelLayout layout)
    {
        if (!layout.Format.HasAlpha())
            return;
        PixelFormat stored = header.Layout.Format;
        (int samples, int peak) = (layout.Format.Samples(), stored.Peak());
        int[] above = new int[layout.Width + 1],
            current = new int[layout.Width + 1];
        var residuals = new byte[layout.Width * stored.SampleBytes()];
        using var brotli = new BrotliStream(new MemoryStream(header.Alpha.ToArray()), CompressionMode.Decompress);
        for (int y = 0; y < layout.Height; y++, (above, current) = (current, above))
        {
            if (stored.HasAlpha())
                ReadRow(brotli, residuals);
            Span<byte> row = pixels.Slice(y * layout.Stride, layout.RowBytes);
            for (int x = 0; x < layout.Width; x++)
            {
                int alpha = stored.HasAlpha()
                    ? (Samples.Read(residuals, x, stored.IsDeep()) + Predict(current[x], above[x + 1], above[x])) & peak
                    : peak;
                current[x + 1] = alpha;
                Samples.Write(
                    row,
                    (x + 1) * samples - 1,
                    layout.Format.IsDeep(),
                    (int)(((long)alpha * layout.Format.Peak() + peak / 2) / peak)
                );
            }
        }
    }

    private static int Predict(int left, int above, int corner) =>
        Math.Clamp(left + above - corner, Math.Min(left, above), Math.Max(left, above));

    private static void ReadRow(BrotliStream brotli, byte[] row)
    {
        try
        {
            brotli.ReadExactly(row);
        }
        catch (Exception error) when (error is InvalidOperationException or InvalidDataException or EndOfStreamException)
        {
            throw StreamHeader.Damaged();
        }
    }
}
