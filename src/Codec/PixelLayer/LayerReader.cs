using System.Drawing;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>Decodes a layer. Its tiles are independent, so any number of threads gives the same pixels.</summary>
internal sealed class LayerReader
{
    private readonly List<byte[]> tiles = [];

    /// <summary>Checks the layer's outline, and takes no memory that its bytes do not pay for.</summary>
    public LayerReader(ReadOnlySpan<byte> layer, Planes planes, FileHeader header)
    {
        var reader = new ByteReader(layer, isVerified: true);
        Plan = LayerPlan.Read(ref reader, planes, header.Peak, new Size(header.Layout.Width, header.Layout.Height));
        while (tiles.Count < Plan.Tiles)
            tiles.Add(reader.Counted().ToArray());
        if (reader.Position != layer.Length)
            throw FileHeader.Damaged();
    }

    public LayerPlan Plan { get; }

    /// <param name="basis">What a refinement starts from, in the stream's own format. It may be the picture itself.</param>
    public void Read(Raster picture, Raster? basis, Crew crew, ProgressRange progress) =>
        crew.For(tiles.Count, progress, tile => Read(tile, picture, basis, crew.Cancellation));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Read(int tile, Raster picture, Raster? basis, CancellationToken cancellation)
    {
        (Rectangle bounds, var decoder) = (Plan.Bounds(tile), new RangeDecoder());
        decoder.Reset(tiles[tile]);
        using var coder = new TileCoder(Plan, bounds, new BitCoder(null, decoder), basis);
        var row = new ulong[bounds.Width];
        for (int y = 0; y < bounds.Height; y++)
        {
            cancellation.ThrowIfCancellationRequested();
            coder.StartRow(y, default);
            bool coversAny = false;
            for (int left = 0; left < row.Length; left += BlockGrid.Side)
            {
                if (coder.IsKept(left))
                {
                    coder.Pass(left, y);
                    continue;
                }
                coversAny = true;
                for (int x = left; x < Math.Min(left + BlockGrid.Side, row.Length); x++)
                    coder.Code(x, y, default, false);
            }
            coder.Canvas.FinishRow(y);
            if (decoder.Overrun >= RangeEncoder.WindowBytes)
                throw FileHeader.Damaged();
            if (!coversAny)
                continue;

            coder.Canvas.Row(y).CopyTo(row);
            Plan.AlphaLevels?.ToValues(row);
            Plan.ColourLevels?.ToValues(row);
            for (int x = 0, run = Plan.Mode == LayerMode.Partial ? BlockGrid.Side : row.Length; x < row.Length; x += run)
            {
                if (!coder.IsKept(x))
                    Plan.Planes.Write(row.AsSpan(x, Math.Min(run, row.Length - x)), picture, bounds.Left + x, bounds.Top + y);
            }
        }
        if (!coder.Finish())
            throw FileHeader.Damaged();
    }
}
