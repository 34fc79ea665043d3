using System.Runtime.Intrinsics.X86;
using Mlic.Native.Kernels.Packing;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>Cuts a product into tasks. The cut never changes a result, only which cache the operands come from.</summary>
internal static class Blocking
{
    /// <summary>A block's operands and sums aim for 256 KiB, half of a small L2 cache.</summary>
    private const int CacheWords = 64 << 10;

    private const int MostTiles = 16, MostGroupFilters = 192;

    /// <summary>With fewer register tiles in a block, streaming the weights costs more than overflowing the cache.</summary>
    private static readonly int FewestTiles = HasLargeCache ? 6 : 3;

    /// <summary>Whether L2 holds 2 MiB or more.</summary>
    private static bool HasLargeCache => X86Base.IsSupported && X86Base.CpuId(unchecked((int)0x80000006), 0).Ecx >>> 16 >= 2048;

    /// <summary>The number of row blocks, of filter ranges in each, and of filters that are finished together.</summary>
    /// <param name="tiles">Rows, counted in register tiles.</param>
    public static (int Blocks, int Splits, int GroupFilters) Choose(PackedWeights weights, int tiles, int threads)
    {
        int groups = (weights.PaddedFilters + MostGroupFilters - 1) / MostGroupFilters;
        int groupFilters = (weights.Panels + groups - 1) / groups * weights.PanelWidth;
        int wordsPerTile = MatrixTile.Rows * weights.Components * (weights.Depth + groupFilters);
        int tilesPerBlock = Math.Clamp(CacheWords / wordsPerTile, FewestTiles, MostTiles);
        int blocks = (tiles + tilesPerBlock - 1) / tilesPerBlock;
        if (blocks >= threads)
            return (Math.Min(tiles, (blocks + threads - 1) / threads * threads), 1, groupFilters);

        // Few rows: share out the filters, so that each thread streams only its part of the weights.
        return (blocks, Math.Min(weights.Panels, (threads + blocks - 1) / blocks), groupFilters);
    }
}
