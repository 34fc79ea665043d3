namespace Mlic.Native.Encoder.Regions;

/// <summary>
/// Finds text and drawings. What gives them away is that their abrupt edges recur exactly, along a straight line or in another glyph, which
/// a photo's never do. The even ramps of an enlarged photo may recur, but are not abrupt.
/// </summary>
internal static class GraphicsSearch
{
    /// <summary>A block is surely graphics if so many of its edges recur, and one in so many.</summary>
    private const int FewestRecurring = 4,
        EdgesPerRecurring = 4;

    /// <summary>And if this share of its pixels is predictable, or recurs. A scan's thin border is not enough.</summary>
    private const double SeedShare = 0.4;

    /// <summary>A photo's clipped highlights may make a block or two look so.</summary>
    private const int FewestSeeds = 4;

    /// <summary>With this share of predictable pixels a picture was drawn, whether it has edges or not.</summary>
    private const double DrawnShare = 0.9;

    /// <summary>In such a picture, a block with fewer predictable pixels than this is a photo's.</summary>
    private const double RepetitiveShare = 0.25;

    /// <summary>A block with this share of them is flat colour, or a drawn ramp.</summary>
    private const double FlatShare = 0.98;

    /// <summary>The blocks that are surely graphics, and all that are joined to those by blocks that are like graphics.</summary>
    public static bool[] Find(EncodingJob job, BlockStatistics[] blocks)
    {
        var seeds = new Stack<int>();
        long predictable = 0,
            pixels = 0;
        for (int block = 0; block < blocks.Length; block++)
        {
            predictable += blocks[block].Predictable;
            pixels += blocks[block].Pixels;
            bool recurs = blocks[block].RecurringEdges >= Math.Max(FewestRecurring, blocks[block].Edges / EdgesPerRecurring);
            if (recurs && Math.Max(blocks[block].Predictable, blocks[block].RecurringEdges) >= SeedShare * blocks[block].Pixels)
                seeds.Push(block);
        }
        bool isDrawn = predictable >= DrawnShare * pixels;
        if (!isDrawn && seeds.Count < Math.Min(FewestSeeds, (blocks.Length + 1) / 2))
            return new bool[blocks.Length];

        // Smooth parts of a photo have many predictable pixels too, so only flat colour and its edges carry the search on.
        bool IsFlat(int block) => blocks[block].Predictable >= FlatShare * blocks[block].Pixels;
        bool IsLikeGraphics(int block) =>
            IsFlat(block)
            || blocks[block].RecurringEdges >= FewestRecurring
            || (blocks[block].Edges > 0 && blocks[block].Predictable >= SeedShare * blocks[block].Pixels);
        bool[] graphics = job.Grid.Map(block =>
            isDrawn && (IsLikeGraphics(block) || blocks[block].Predictable >= RepetitiveShare * blocks[block].Pixels)
        );
        while (seeds.TryPop(out int block))
        {
            graphics[block] = true;
            foreach (int neighbour in job.Grid.Around(block).Where(neighbour => !graphics[neighbour] && IsLikeGraphics(neighbour)))
            {
                graphics[neighbour] = true;
                seeds.Push(neighbour);
            }
        }
        return graphics;
    }
}
