using System.Drawing;

namespace Mlic.Native.Imaging;

/// <summary>
/// A picture in blocks of 16 pixels a side, each of which is one position of its latent. A map has a value for each, in raster order.
/// </summary>
internal readonly record struct BlockGrid(int Across, int Down)
{
    public const int Side = CodecModel.LatentStride;

    public int Length => Across * Down;

    public Rectangle Bounds => new(0, 0, Across, Down);

    /// <summary>The blocks along so many pixels. The last may be cut.</summary>
    public static int Count(int pixels) => (pixels + Side - 1) / Side;

    public static BlockGrid Of(Size pixels) => new(Count(pixels.Width), Count(pixels.Height));

    public static Rectangle InPixels(Rectangle blocks) => new(blocks.X * Side, blocks.Y * Side, blocks.Width * Side, blocks.Height * Side);

    /// <summary>The blocks that some pixels touch.</summary>
    public static Rectangle InBlocks(Rectangle pixels) =>
        Rectangle.FromLTRB(pixels.Left / Side, pixels.Top / Side, Count(pixels.Right), Count(pixels.Bottom));

    /// <summary>One block, as a rectangle of blocks.</summary>
    public Rectangle Place(int block) => new(block % Across, block / Across, 1, 1);

    public bool[] Map(Func<int, bool> isMarked)
    {
        var map = new bool[Length];
        for (int block = 0; block < map.Length; block++)
            map[block] = isMarked(block);
        return map;
    }

    /// <summary>Those of a rectangle's blocks that lie in the grid.</summary>
    public IEnumerable<int> Within(Rectangle blocks)
    {
        blocks.Intersect(Bounds);
        for (int y = blocks.Top; y < blocks.Bottom; y++)
        {
            for (int x = blocks.Left; x < blocks.Right; x++)
                yield return y * Across + x;
        }
    }

    /// <summary>A block and its eight neighbours.</summary>
    public IEnumerable<int> Around(int block) => Within(Rectangle.Inflate(Place(block), 1, 1));

    /// <summary>A map with the neighbours of its marked blocks marked too.</summary>
    public bool[] Grown(bool[] map)
    {
        var grown = new bool[Length];
        for (int block = 0; block < map.Length; block++)
        {
            foreach (int neighbour in map[block] ? Around(block) : [])
                grown[neighbour] = true;
        }
        return grown;
    }

    /// <summary>The marked blocks, in groups that touch.</summary>
    public IEnumerable<List<int>> Regions(bool[] map)
    {
        bool[] left = [.. map];
        for (int first = Array.IndexOf(left, true); first >= 0; first = Array.IndexOf(left, true, first))
        {
            List<int> region = [first];
            left[first] = false;
            for (int n = 0; n < region.Count; n++)
            {
                foreach (int neighbour in Around(region[n]).Where(neighbour => left[neighbour]))
                {
                    left[neighbour] = false;
                    region.Add(neighbour);
                }
            }
            yield return region;
        }
    }

    /// <summary>The least rectangle that holds the marked blocks of an area. It is empty if there are none.</summary>
    public Rectangle Hull(bool[] map, Rectangle area)
    {
        Rectangle hull = Rectangle.Empty;
        foreach (int block in Within(area))
        {
            if (map[block])
                hull = hull.IsEmpty ? Place(block) : Rectangle.Union(hull, Place(block));
        }
        return hull;
    }
}
