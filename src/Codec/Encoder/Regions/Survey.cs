using System.Runtime.CompilerServices;
using Mlic.Native.Imaging;
using Mlic.Native.PixelLayer;
using static Mlic.Native.PixelLayer.Hashing;

namespace Mlic.Native.Encoder.Regions;

/// <summary>
/// A quick look for graphics. What gives them away is that their abrupt edges recur exactly, along a straight line or in another glyph,
/// which a photo's never do. The even ramps of an enlarged photo may recur, but are not abrupt.
/// </summary>
internal static class Survey
{
    /// <summary>Whether the pixel layer is worth a try. It looks along one row in eight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool FindsGraphics(Raster picture)
    {
        (PixelLayout layout, int contrast) = (picture.Layout, (picture.Peak + 1) / 16);
        (int bytes, int samples, bool deep) = (layout.Format.PixelBytes(), layout.Format.Samples(), layout.Format.IsDeep());
        (bool hasAlpha, int green) = (layout.Format.HasAlpha(), Samples.ColourOffsets(layout.Format).Green);
        var planes = new Planes(layout.Format, HasAlpha: false, HasColour: true);
        Span<ushort> patterns = stackalloc ushort[1 << 14];
        Span<ulong> upper = stackalloc ulong[3],
            lower = stackalloc ulong[3];
        (long visible, long copies, long edges, long recurring) = (0, 0, 0, 0);
        for (int y = Math.Min(4, layout.Height - 1); y < layout.Height; y += 8)
        {
            ReadOnlySpan<byte> row = picture.Row(y),
                above = picture.Row(Math.Max(0, y - 1)),
                below = picture.Row(Math.Min(layout.Height - 1, y + 1));
            for (int x = 1, at = samples + green; x < layout.Width; x++, at += samples)
            {
                if (hasAlpha && Samples.Read(row, (x + 1) * samples - 1, deep) == 0)
                    continue;
                int value = Samples.Read(row, at, deep),
                    fromLeft = value - Samples.Read(row, at - samples, deep),
                    fromAbove = value - Samples.Read(above, at, deep);
                ReadOnlySpan<byte> pixel = row.Slice(x * bytes, bytes);
                visible++;
                copies += Bit(
                    (fromLeft == 0 && pixel.SequenceEqual(row.Slice((x - 1) * bytes, bytes)))
                        || (fromAbove == 0 && pixel.SequenceEqual(above.Slice(x * bytes, bytes)))
                );
                if (x + 1 == layout.Width || Math.Max(Math.Abs(fromLeft), Math.Abs(fromAbove)) < contrast)
                    continue;
                edges++;
                int toRight = Samples.Read(row, at + samples, deep) - value,
                    toBelow = Samples.Read(below, at, deep) - value;
                if (2 * Math.Max(Math.Abs(toRight - fromLeft), Math.Abs(toBelow - fromAbove)) < contrast)
                    continue;
                planes.Read(picture, x - 1, Math.Max(0, y - 1), upper);
                planes.Read(picture, x - 1, y, lower);
                ulong hash = Join(Join(Join(0, upper[0]), upper[1]), upper[2], lower[0], lower[1], lower[2]);
                ref ushort seen = ref patterns[Slot(hash, patterns.Length)];
                recurring += Bit(seen == (ushort)(hash >> 24));
                seen = (ushort)(hash >> 24);
            }
        }
        return (recurring >= 8 && 25 * recurring >= edges) || 10 * copies >= 9 * visible;
    }

    /// <summary>
    /// For each block, whether it is nothing like graphics: few of its pixels equal the one before, or end a square that recurs.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool[] PhotoBlocks(Raster picture)
    {
        (int width, int height, int across) = (picture.Layout.Width, picture.Layout.Height, TileCoder.Blocks(picture.Layout.Width));
        var planes = new Planes(picture.Layout.Format, picture.Layout.Format.HasAlpha(), HasColour: true);
        (ulong[] above, ulong[] row, int[] balance) = (
            new ulong[width + 1],
            new ulong[width + 1],
            new int[across * TileCoder.Blocks(height)]
        );
        var squares = new (int Check, int Block)[1 << 18];
        for (int y = 0; y < height; y++, (above, row) = (row, above))
        {
            planes.Read(picture, 0, y, row.AsSpan(1, width));
            for (int x = 1; x <= width; x++)
            {
                ulong pixel = row[x] = planes.HasAlpha && (ushort)row[x] == 0 ? 0 : row[x];
                int block = y / TileCoder.Block * across + (x - 1) / TileCoder.Block;
                balance[block] += 8 * Bit(pixel == row[x - 1]) - 1;
                if (pixel == row[x - 1])
                    continue;
                ulong hash = Join(0, pixel, row[x - 1], above[x], above[x - 1]);
                ref (int Check, int Block) seen = ref squares[Slot(hash, squares.Length)];
                if (seen.Check == (int)(hash >> 8))
                {
                    balance[seen.Block] += 4;
                    balance[block] += 4;
                }
                seen = ((int)(hash >> 8), block);
            }
        }
        return Array.ConvertAll(balance, sum => sum < 0);
    }
}
