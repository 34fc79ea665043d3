using System.Drawing;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.PixelLayer;

/// <summary>Decodes a layer. Its tiles are independent, so any number of threads gives the same pixels.</summary>
internal sealed class LayerReader
{
    private readonly List<(Rectangle Bounds, byte[] Bytes)> tiles = [];

    /// <summary>Checks the layer's outline, and takes no memory that its bytes do not pay for.</summary>
    /// <param name="area">Only the tiles that it touches are kept.</param>
    /// <param name="index">If given, the bytes are a whole payload, and only the chunks that the area needs are read.</param>
    public LayerReader(ReadOnlySpan<byte> bytes, Planes planes, FileHeader header, Rectangle area, FileIndex? index = null)
    {
        var reader = new ByteReader(index is null ? bytes : index.LayerPlan.In(bytes), isVerified: true);
        Plan = LayerPlan.Read(ref reader, planes, header.Peak, header.Bounds.Size);
        Hull = Plan.Tiles.Hull(area);
        for (int tile = 0; index is null && tile < Plan.Tiles.Count; tile++)
        {
            if (reader.Counted() is var own && Plan.Tiles.Bounds(tile).IntersectsWith(area))
                tiles.Add((Plan.Tiles.Bounds(tile), own.ToArray()));
        }
        if (!reader.IsAtEnd || (index is not null && (index.LayerTiles, index.Refines) != (Plan.Tiles, Plan.Refines)))
            throw FileHeader.Damaged();
        foreach (int tile in index is null ? [] : Plan.Tiles.Touching(area))
        {
            reader = new ByteReader(index!.LayerTile(tile).In(bytes), isVerified: true);
            tiles.Add(
                (Plan.Tiles.Bounds(tile), reader.Counted() is var own && reader.IsAtEnd ? own.ToArray() : throw FileHeader.Damaged())
            );
        }
    }

    public LayerPlan Plan { get; }

    /// <summary>The tiles that are kept, together.</summary>
    public Rectangle Hull { get; }

    /// <param name="picture">It holds the <see cref="Hull"/>.</param>
    /// <param name="basis">What a refinement starts from, in the stream's own format. It may be the picture itself.</param>
    public void Read(Patch picture, Patch? basis, Crew crew, ProgressRange progress) =>
        crew.For(tiles.Count, progress, n => Read(tiles[n].Bytes, picture[tiles[n].Bounds], basis?[tiles[n].Bounds], crew.Cancellation));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Read(byte[] bytes, Raster picture, Raster? basis, CancellationToken cancellation)
    {
        Size bounds = picture.Bounds.Size;
        var decoder = new RangeDecoder();
        decoder.Reset(bytes);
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
                    Plan.Planes.Write(row.AsSpan(x, Math.Min(run, row.Length - x)), picture, x, y);
            }
        }
        if (!coder.Finish())
            throw FileHeader.Damaged();
    }
}
