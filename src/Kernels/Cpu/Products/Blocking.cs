namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>Cuts a product into tasks. The cut never changes a result, only which cache the operands come from.</summary>
internal static class Blocking
{
    private static int E(string n, int d) => int.TryParse(Environment.GetEnvironmentVariable(n), out int v) ? v : d;
    private static readonly int CacheWords = E("B_CACHE", 64) * 1024, MinTiles = E("B_MIN", 4), MaxTiles = E("B_MAX", 16), Group = E("B_GROUP", 64);

    /// <summary>The number of row blocks, of filter ranges in each, and of filters that are finished together.</summary>
    /// <param name="tiles">Rows, counted in register tiles.</param>
    public static (int Blocks, int Splits, int GroupFilters) Choose(PackedWeights weights, int tiles, int threads)
    {
        int groupFilters = Math.Min(weights.PaddedFilters, Group);
        int wordsPerTile = MatrixTile.Rows * weights.Components * (weights.Depth + groupFilters);
        int tilesPerBlock = Math.Clamp(CacheWords / wordsPerTile, MinTiles, MaxTiles);
        int blocks = (tiles + tilesPerBlock - 1) / tilesPerBlock;
        if (blocks >= threads)
            return (Math.Min(tiles, (blocks + threads - 1) / threads * threads), 1, groupFilters);

        // Few rows: share out the filters, so that each thread streams only its part of the weights.
        return (blocks, Math.Min(weights.Panels, (threads + blocks - 1) / blocks), groupFilters);
    }
}
