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
        ArrayView<long> scratch = SharedMemory.Allocate<long>(IScheme.ScratchWords / 2);
        ArrayView<int> exponents = SharedMemory.Allocate<int>(16 * IScheme.Rows);
        int index = Grid.IdxX * IScheme.Rows + WarpIndex,
            stepPitch = product.PaddedRows * WordsPerStep;
        Row row = TScheme.Measure(buffers, product, index, scratch, exponents);
        TScheme.Gather(
            buffers,
            product,
            row,
            0,
            product.Steps * WordsPerStep,
            new(buffers.Work, index * WordsPerStep, stepPitch, product.Steps * stepPitch)
        );
        Group.Barrier();
        if (product.Exponents != 0 & Lane < TScheme.Components)
            buffers.Work[product.Exponents + index * TScheme.Components + Lane] = exponents[16 * WarpIndex + Lane];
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
        var next = new Sixteen
        {
            A = rows[left],
            B = rows[left + Threads],
            C = weights[right],
            D = weights[right + Threads],
        };
        for (int step = 1; step <= product.Steps; step++)
        {
            TTile.Put(staged, thread, next.A);
            TTile.Put(staged, thread + Threads, next.B);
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
            tile = TTile.Multiply(tile, staged);
            Group.Barrier();
        }

        // Through shared memory, the sums reach the epilogue with filters along the lanes, and one copy of it serves them all.
        TTile.Store(tile, shared);
        Group.Barrier();
        int column = thread & (Side - 1),
            filter = firstFilter + column;
        for (int n = thread >> 6; filter < product.Filters & n < Math.Min(Side, product.Rows - firstRow); n += Threads / Side)
        {
            int index = firstRow + n,
                mine = n * TTile.SumPitch + column;
            if (TScheme.Components > 1)
                buffers.Work[product.Sums + (component * product.Rows + index) * product.PaddedFilters + filter] = shared[mine];
            else
                TScheme.Finish(buffers, product, index, filter, new(shared, mine, 0), new(buffers.Work, product.Exponents + index, 0));
        }
    }

    /// <summary>A thread for each row and filter.</summary>
    public static void Finish<TScheme>(Buffers buffers, ProductArguments product)
        where TScheme : struct, IScheme
    {
        int index = (int)ThreadIndex / product.Filters,
            filter = (int)ThreadIndex - index * product.Filters;
        if (index >= product.Rows)
            return;
        var sums = new Strided(buffers.Work, product.Sums + index * product.PaddedFilters + filter, product.Rows * product.PaddedFilters);
        TScheme.Finish(buffers, product, index, filter, sums, new(buffers.Work, product.Exponents + index * TScheme.Components, 1));
    }
}
