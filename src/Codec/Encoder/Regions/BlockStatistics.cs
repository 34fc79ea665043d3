using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Mlic.Native.Imaging;
using Mlic.Native.PixelLayer;
using static Mlic.Native.PixelLayer.Hashing;

namespace Mlic.Native.Encoder.Regions;

/// <summary>What one pass over a picture tells of each block. Pixels under alpha 0 count for nothing.</summary>
internal struct BlockStatistics
{
    /// <summary>Rows that one task takes. It finds only the repeats within them, and they are the same for any number of threads.</summary>
    private const int BandRows = 16 * BlockGrid.Side;

    /// <summary>An edge is abrupt if a sample changes by this part of the range, and its slope by half of that.</summary>
    private const int AbruptParts = 16;

    /// <summary>Many scans and photos have a border this wide, whose edge recurs as a drawn line's does.</summary>
    private const int Frame = 4;

    /// <summary>The surroundings of edges that are remembered.</summary>
    private const int Patterns = 1 << 15;

    /// <summary>The visible ones.</summary>
    public int Pixels;

    /// <summary>Those that equal a neighbour, or lie in the plane of three.</summary>
    public int Predictable;

    /// <summary>Pixels at an abrupt edge, and those of them whose surroundings were seen before.</summary>
    public int Edges,
        RecurringEdges;

    /// <summary>Over the pixels, the mean over the colours of the squared half differences from a neighbour, less their grey.</summary>
    public float FineColour;

    /// <summary>The same for the second differences of the grey. In a checkerboard, either axis gives its squared amplitude.</summary>
    public float FineGrey;

    public static BlockStatistics[] Of(EncodingJob job)
    {
        var blocks = new BlockStatistics[job.Grid.Length];
        job.Crew.For((job.Picture.Layout.Height + BandRows - 1) / BandRows, default, band => Gather(job, band * BandRows, blocks));
        return blocks;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather(EncodingJob job, int top, BlockStatistics[] blocks)
    {
        job.Crew.Cancellation.ThrowIfCancellationRequested();
        int width = job.Picture.Layout.Width,
            contrast = (job.White + 1) / AbruptParts;
        int[] memory = ArrayPool<int>.Shared.Rent(Patterns);
        Span<int> patterns = memory.AsSpan(0, Patterns);
        patterns.Clear();
        ulong[] above = new ulong[width + 2],
            row = new ulong[width + 2],
            below = new ulong[width + 2];
        Load(job.Picture, top - 1, row);
        Load(job.Picture, top, below);
        for (int y = top; y < Math.Min(top + BandRows, job.Picture.Layout.Height); y++)
        {
            (above, row, below) = (row, below, above);
            Load(job.Picture, y + 1, below);
            Span<BlockStatistics> blockRow = blocks.AsSpan(y / BlockGrid.Side * job.Grid.Across);
            for (int x = 1; x <= width; x++)
            {
                ulong pixel = row[x];
                if (pixel == 0)
                    continue;
                ref BlockStatistics block = ref blockRow[(x - 1) / BlockGrid.Side];
                block.Pixels++;
                block.Predictable += Bit(pixel == row[x - 1]) | Bit(pixel == above[x]) | Bit(pixel + above[x - 1] == row[x - 1] + above[x]);
                if (!(block.Add(row[x - 1], pixel, row[x + 1], contrast) | block.Add(above[x], pixel, below[x], contrast)))
                    continue;
                ulong hash = Join(Join(Join(0, above[x - 1]), above[x]), above[x + 1], row[x - 1], pixel, row[x + 1]);
                ref int seen = ref patterns[Slot(hash, patterns.Length)];
                block.Edges++;
                if (x <= Frame || x > width - Frame || y < Frame || y >= job.Picture.Layout.Height - Frame)
                    continue;
                block.RecurringEdges += Bit(seen == (int)(hash >> 8));
                seen = (int)(hash >> 8);
            }
        }
        ArrayPool<int>.Shared.Return(memory);
    }

    /// <summary>A row with its ends repeated. A pixel is a 1 and three colours, or 0 if it is hidden.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Load(Raster picture, int y, ulong[] row)
    {
        PixelFormat format = picture.Layout.Format;
        Span<ulong> pixels = row.AsSpan(1, row.Length - 2);
        new Planes(format, format.HasAlpha(), HasColour: true).Read(picture, 0, Math.Clamp(y, 0, picture.Layout.Height - 1), pixels);
        bool hasAlpha = format.HasAlpha();
        ulong spread = format.IsGray() ? 0x0001_0001_0001UL : 1;
        foreach (ref ulong pixel in pixels)
            pixel = hasAlpha && (ushort)pixel == 0 ? 0 : (hasAlpha ? pixel >> 16 : pixel) * spread << 16 | 1;
        row[0] = row[1];
        row[^1] = row[^2];
    }

    /// <summary>Takes in a pixel's neighbours along one axis, and returns whether it lies at an abrupt edge.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Add(ulong before, ulong pixel, ulong after, int contrast)
    {
        Vector128<float> here = Colours(pixel),
            slope = here - Colours(before == 0 ? pixel : before),
            bend = Colours(after == 0 ? pixel : after) - here - slope;
        float greySlope = Vector128.Sum(slope) / 3,
            greyBend = Vector128.Sum(bend) / 3;
        FineColour += (Vector128.Sum(slope * slope) / 3 - greySlope * greySlope) / 4;
        FineGrey += greyBend * greyBend / 16;
        Vector128<float> least = Vector128.Create((float)contrast);
        return Vector128.GreaterThanOrEqualAny(Vector128.MinNative(Vector128.Abs(slope), 2 * Vector128.Abs(bend)), least);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<float> Colours(ulong pixel) =>
        Vector128.ConvertToSingle(Vector128.WidenLower(Vector128.CreateScalar(pixel).AsUInt16()).AsInt32());
}
