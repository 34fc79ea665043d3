using ILGPU;
using ILGPU.Runtime;
using static Mlic.Native.Kernels.Gpu.Groups;
using static Mlic.Native.Kernels.Gpu.Products.ProductArguments;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// A wide layer on many positions, where gathering a row again for every few filters would cost more than its products. One launch
/// gathers the rows into the work buffer, in the weights' order. The next multiplies tiles of 64 rows by 64 filters, a step at a time:
/// while the step in shared memory is multiplied, the next is on its way into registers. Winograd's sums, ordered (component, row,
/// filter), take a third launch to finish.
/// </summary>
internal static class StagedProduct
{
    public const int Side = 64,
        Threads = 128;

    /// <summary>It holds a step of both operands, and in the end the tile's sums.</summary>
    private const int SharedWords = Side * (Side + 8);

    public static void Gather<TScheme>(Buffers buffers, ProductArguments product)
        where TScheme : struct, IScheme
    {
        ArrayView<long> parts = SharedMemory.Allocate<long>(BlockShifts.Room(TScheme.BlocksPerThread));
        ArrayView<int> exponents = SharedMemory.Allocate<int>((TScheme.Components + 1) * IScheme.MostRows);
        int rowShift = product.LaneShift + (TScheme.Components > 1 ? 2 : 0),
            rows = IScheme.Threads >> rowShift,
            index = Grid.IdxX * rows + (Group.IdxX >> rowShift),
            stepPitch = product.PaddedRows * WordsPerStep;
        Row row = TScheme.Measure(buffers, product, index, new(parts, exponents, product.LaneShift));
        var to = new Destination(buffers.Work, index * WordsPerStep, stepPitch, product.Steps * stepPitch);
        TScheme.Gather(buffers, product, row, 0, product.Steps * WordsPerStep, to);
        int blocks = product.Exponents == 0 ? 0 : rows * TScheme.Components;
        for (int block = Group.IdxX; block < blocks; block += IScheme.Threads)
            buffers.Work[product.Exponents + Grid.IdxX * blocks + block] = exponents[block];
    }

    public static void Multiply<TScheme, TTile>(Buffers buffers, ProductArguments product)
        where TScheme : struct, IScheme
        where TTile : struct, ITile<TTile>
    {
        ArrayView<int> shared = SharedMemory.Allocate<int>(SharedWords).AsAligned(16);
        ArrayView<Four> staged = shared.Cast<Four>();
        ArrayView<Four> rows = buffers.Work.AsAligned(16).Cast<Four>(),
            weights = buffers.Parameters.AsAligned(16).Cast<Four>();

        // Neighbouring groups share their rows, which then stay in the L2 cache.
        int panels = product.PaddedFilters >> 6,
            blocks = product.PaddedRows >> 6,
            thread = Group.IdxX;
        int line = Grid.IdxX / panels,
            component = line / blocks;
        int firstFilter = (Grid.IdxX - line * panels) * Side,
            firstRow = (line - component * blocks) * Side;
        int left = 4 * (component * product.Steps * product.PaddedRows + firstRow) + thread;
        int right = (product.Matrices >> 2) + 4 * (component * product.Steps * product.PaddedFilters + firstFilter) + thread;

        TTile tile = default;
        bool isNeeded = firstFilter + TTile.FirstFilter < product.Filters;
        var next = new Sixteen
        {
            A = rows[left],
            B = rows[left + Threads],
            C = weights[right],
            D = weights[right + Threads],
        };
        for (int step = 1; step <= product.Steps; step++)
        {
            TTile.Put(staged, thread, TTile.AsRow(next.A));
            TTile.Put(staged, thread + Threads, TTile.AsRow(next.B));
            TTile.Put(staged, thread + 2 * Threads, next.C);
            TTile.Put(staged, thread + 3 * Threads, next.D);
            Group.Barrier();
            if (step < product.Steps)
            {
                left += 4 * product.PaddedRows;
                right += 4 * product.PaddedFilters;
                next = new Sixteen
                {
                    A = rows[left],
                    B = rows[left + Threads],
                    C = weights[right],
                    D = weights[right + Threads],
                };
            }
            if (isNeeded)
                tile = TTile.Multiply(tile, staged);
            Group.Barrier();
        }

        // Through shared memory, the sums reach the epilogue with filters along the lanes, and one copy of it serves them all.
        if (isNeeded)
            TTile.Store(tile, shared);
        Group.Barrier();

        // A row has as many threads as its filters need, so that a narrow layer leaves few idle.
        int filters = product.Filters - firstFilter,
            shift = filters > 32 ? 4
            : filters > 16 ? 3
            : 2,
            column = 4 * (thread & (1 << shift) - 1),
            filter = firstFilter + column,
            end = column < filters ? Math.Min(Side, product.Rows - firstRow) : 0;
        for (int n = thread >> shift; n < end; n += Threads >> shift)
        {
            int index = firstRow + n;
            var sums = new FourSums(shared, n * TTile.SumPitch + column, 0);
            if (TScheme.Components > 1)
                rows[product.Sums + (component * product.Rows + index) * product.PaddedFilters + filter >> 2] = sums[0];
            else
                TScheme.Finish(buffers, product, index, filter, sums, new(buffers.Work, product.Exponents + index, 0));
        }
    }

    /// <summary>A thread for each row and four filters.</summary>
    public static void Finish<TScheme>(Buffers buffers, ProductArguments product)
        where TScheme : struct, IScheme
    {
        int fours = product.Filters + 3 >> 2,
            index = (int)ThreadIndex / fours,
            filter = 4 * ((int)ThreadIndex - index * fours);
        if (index >= product.Rows)
            return;
        var sums = new FourSums(buffers.Work, product.Sums + index * product.PaddedFilters + filter, product.Rows * product.PaddedFilters);
        TScheme.Finish(buffers, product, index, filter, sums, new(buffers.Work, product.Exponents + index * TScheme.Components, 1));
    }
}
