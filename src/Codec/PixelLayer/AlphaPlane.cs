using System.IO.Compression;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>The alpha of a stream that has a base. It is never lossy, and comes before the base, so that a preview has it.</summary>
internal static class AlphaPlane
{
    public static byte[] Compress(Raster picture, Crew crew) =>
        picture.Layout.Format.HasAlpha() ? new LayerWriter(picture, PlanesOf(picture.Layout), crew).Write().Bytes : [];

    /// <summary>Fills in the alpha samples of a picture, if it has any: opaque where the stream's header has none.</summary>
    public static void Expand(FileHeader header, Raster picture, Crew crew)
    {
        if (!picture.Layout.Format.HasAlpha())
            return;
        Planes planes = PlanesOf(header.Layout);
        if (!header.Alpha.IsEmpty)
        {
            new LayerReader(header.Alpha.Span, planes, header).Read(picture, null, crew, default);
            return;
        }
        var row = new ulong[header.Layout.Width];
        Array.Fill(row, (ulong)planes.Stored.Peak());
        using var brotli = header.BrotliAlpha.IsEmpty ? null : new BrotliRows(header);
        for (int y = 0; y < header.Layout.Height; y++)
        {
            brotli?.Read(row);
            planes.Write(row, picture, 0, y);
        }
    }

    private static Planes PlanesOf(PixelLayout layout) => new(layout.Format, HasAlpha: true, HasColour: false);

    /// <summary>Version 1's alpha: each sample less its LOCO-I prediction, through Brotli.</summary>
    private sealed class BrotliRows(FileHeader header) : IDisposable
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
}
