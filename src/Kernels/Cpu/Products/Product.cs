using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// One launch of a convolution or GDN, seen as matrix products. A row of the left-hand matrices is a position of the grid, or
/// a Winograd tile; a column of the right-hand ones is a filter.
/// </summary>
internal unsafe struct Product
{
    public View* Inputs;
    public int InputCount;
    public View Output;
    public View Residual;
    public Layout Grid;
    public Activation Activation;
    public int Size,
        Stride,
        Upscale;
    public bool Inverse;
    public int* Bias;

    // From the packed weights.
    public int* FractionBits;
    public int FewestFractionBits,
        Filters,
        PaddedFilters;

    /// <summary>The top left of a row's tile of the grid.</summary>
    [MethodImpl(Inline)]
    public readonly void Locate(int row, int side, out int y, out int x)
    {
        if (side == 1)
        {
            Grid.Locate(row, out y, out x);
            return;
        }
        (int down, int across) = Math.DivRem(row, (Grid.Width + side - 1) / side);
        (y, x) = (Grid.Top + down * side, across * side);
    }

    public readonly int Rows(int side) => side == 1 ? Grid.Positions : (Grid.Height + side - 1) / side * ((Grid.Width + side - 1) / side);
}

/// <summary>The products of one row with a group of filters.</summary>
internal unsafe struct RowProducts
{
    public int Y,
        X;
    public int FirstFilter,
        Filters;

    /// <summary>Component c's products start at <c>Sums + c * SumPitch</c>.</summary>
    public int* Sums;
    public nint SumPitch;

    /// <summary>In fixed point, the shift of each component's block.</summary>
    public int* Shifts;
}

/// <summary>What stands before and after the matrix products.</summary>
internal unsafe interface IScheme
{
    /// <summary>The side of the output tile.</summary>
    static abstract int Side { get; }

    /// <summary>Writes a row of each component, which may overrun by a vector. Returns a power of two that scales them all.</summary>
    static abstract int Gather(in Product product, int y, int x, int* components, nint pitch);

    /// <summary>Turns a row's products into values for each position of its tile, <paramref name="pitch"/> apart.</summary>
    static abstract void Finish(in Product product, in RowProducts row, int* values, nint pitch);
}

/// <summary>
/// Runs a <see cref="Product"/>. A task takes a block of rows all the way, from the input tensors to the output one, so that
/// transformed inputs and raw products never leave the cache.
/// </summary>
internal readonly unsafe struct ProductJob<T, TMath, TScheme> : IJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
    where TScheme : struct, IScheme
{
    private readonly Product product;
    private readonly PackedWeights weights;
    private readonly int rows,
        tiles,
        blocks,
        splits,
        groupFilters;

    private ProductJob(in Product product, PackedWeights weights, int threads)
    {
        this.product = product with
        {
            FractionBits = weights.FractionBits,
            FewestFractionBits = weights.FewestFractionBits,
            Filters = weights.Filters,
            PaddedFilters = weights.PaddedFilters,
        };
        this.weights = weights;
        rows = product.Rows(TScheme.Side);
        tiles = MatrixTile.RoundUp(rows) / MatrixTile.Rows;
        (blocks, splits, groupFilters) = Blocking.Choose(weights, tiles, threads);
    }

    public static void Launch(in Product product, PackedWeights weights, WorkerTeam team)
    {
        var job = new ProductJob<T, TMath, TScheme>(product, weights, team.Threads);
        team.Run(job, job.blocks * job.splits);
    }

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        (int block, int split) = Math.DivRem(task, splits);
        int firstRow = (int)((long)tiles * block / blocks) * MatrixTile.Rows;
        int capacity = (int)((long)tiles * (block + 1) / blocks) * MatrixTile.Rows - firstRow,
            count = Math.Min(capacity, rows - firstRow);
        int components = weights.Components,
            depth = weights.Depth,
            width = weights.PanelWidth;

        // An odd number of cache lines between components keeps them out of each other's cache sets.
        int rowPitch = Scratch.Align(TMath.IsFixed ? depth : depth + T.Count - 1) | 16;
        int leftPitch = capacity * rowPitch | 16,
            sumPitch = capacity * groupFilters | 16;
        int valueWords = TScheme.Side * TScheme.Side * groupFilters,
            stagingWords = components * Blocks<T>.Pitch(weights.Length);
        var scratch = new Scratch((long)components * (leftPitch + sumPitch + capacity) + valueWords + stagingWords);
        int* left = scratch.Take(components * leftPitch),
            sums = scratch.Take(components * sumPitch);
        int* shifts = scratch.Take(components * capacity),
            values = scratch.Take(valueWords),
            staging = scratch.Take(stagingWords);

        for (int i = 0; i < count; i++)
            Gather(firstRow + i, left + i * rowPitch, leftPitch, shifts + i * components, staging);

        int endFilter = Math.Min(product.Filters, weights.Panels * (split + 1) / splits * width);
        for (int first = weights.Panels * split / splits * width; first < endFilter; first += groupFilters)
        {
            int filters = Math.Min(groupFilters, endFilter - first);
            for (int component = 0; component < components; component++)
            {
                for (int f = 0; f < filters; f += width)
                {
                    MatrixTile.Multiply<T, TMath>(
                        left + component * leftPitch,
                        rowPitch,
                        1,
                        weights.Panel(first + f, component),
                        width,
                        sums + component * sumPitch + f,
                        groupFilters,
                        count,
                        depth,
                        upcoming: f + width < filters ? weights.Panel(first + f + width, component) : weights.Panel(first, component + 1)
                    );
                }
            }

            var row = new RowProducts
            {
                FirstFilter = first,
                Filters = filters,
                SumPitch = sumPitch,
            };
            for (int i = 0; i < count; i++)
            {
                product.Locate(firstRow + i, TScheme.Side, out row.Y, out row.X);
                row.Sums = sums + i * groupFilters;
                row.Shifts = shifts + i * components;
                int pitch = (filters + T.Count - 1) & -T.Count;
                TScheme.Finish(product, row, values, pitch);
                Epilogue<T, TMath>.Run(product, row, TScheme.Side, values, pitch);
            }
        }
    }

    [MethodImpl(Inline)]
    private void Gather(int row, int* left, nint leftPitch, int* shifts, int* staging)
    {
        product.Locate(row, TScheme.Side, out int y, out int x);
        if (!TMath.IsFixed)
        {
            TScheme.Gather(product, y, x, left, leftPitch);
            return;
        }
        int exponent = TScheme.Gather(product, y, x, staging, Blocks<T>.Pitch(weights.Length));
        Blocks<T>.Pack(staging, weights.Length, weights.Components, left, leftPitch, shifts);
        *shifts += exponent;
    }
}
