using System.IO.Compression;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.Legacy;

/// <summary>Version 1's alpha, row by row: each sample less its LOCO-I prediction, through Brotli.</summary>
internal sealed class BrotliAlpha(FileHeader header) : IDisposable
{
    private readonly BrotliStream brotli = new(new MemoryStream(header.BrotliAlpha.ToArray()), CompressionMode.Decompress);
    private readonly byte[] residuals = new byte[header.Layout.Width * header.Layout.Format.SampleBytes()];
    private readonly int[] above = new int[header.Layout.Width];

    public void Read(ulong[] row)
    {
        try
        {
            brotli.ReadExactly(residuals);
        }
        catch (Exception error) when (error is InvalidOperationException or InvalidDataException or EndOfStreamException)
        {
            throw FileHeader.Damaged();
        }
        (bool deep, int peak) = (header.Layout.Format.IsDeep(), header.Layout.Format.Peak());
        for (int x = 0, left = 0, corner = 0; x < row.Length; x++)
        {
            int predicted = Math.Clamp(left + above[x] - corner, Math.Min(left, above[x]), Math.Max(left, above[x]));
            (corner, left) = (above[x], (Samples.Read(residuals, x, deep) + predicted) & peak);
            (above[x], row[x]) = (left, (ulong)left);
        }
    }

    public void Dispose() => brotli.Dispose();
}
