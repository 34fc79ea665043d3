using ILGPU;
using ILGPU.Runtime;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;
using static Mlic.Native.Kernels.Gpu.Products.ProductArguments;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// A whole convolution in one launch, for layers that have few positions. A group takes only 8 rows by 32 filters, so
/// even a small layer fills a device. Its warps gather a row each into shared memory, as (slot, row, word), and then multiply a slot
/// each by weights that come straight from global memory. A slot is a Winograd component or, in a direct product, one of eight
/// steps of the depth. Sums gather in shared memory as (slot, row, filter), and a thread finishes one row with four filters.
/// </summary>
internal static class FusedProduct
{
    public const int Rows = Threads / Lanes,
        Filters = Lanes,
        Threads = IScheme.Threads;

    /// <summary>Both pitches are padded so that the threads of a warp use different banks.</summary>
    public const int SumPitch = Filters + 4;

    private const int SlotPitch = Rows * WordsPerStep + 8;

    public static void Run<TMath, TScheme, TCores>(Buffers buffers, ProductArguments product)
        where TMath : struct, IArithmetic
        where TScheme : struct, IScheme
        where TCores : struct, ICores
    {
        bool isWinograd = TScheme.Components > 1;
        int slots = (TScheme.Components + Rows - 1) & -Rows,
            stepsAtOnce = (slots + TScheme.Components - 1) / TScheme.Components;
        ArrayView<int> left = SharedMemory.Allocate<int>(slots * SlotPitch).AsAligned(16);
        ArrayView<int> sums = SharedMemory.Allocate<int>(slots * Rows * SumPitch).AsAligned(16);
        ArrayView<int> exponents = SharedMemory.Allocate<int>(16 * Rows);
        ArrayView<Four> weights = buffers.Parameters.AsAligned(16).Cast<Four>(),
            rows = left.Cast<Four>();

        // Neighbouring groups share their rows, which then stay in the cache.
        int panels = (product.Filters + Filters - 1) >> 5,
            block = Grid.IdxX / panels,
            firstFilter = (Grid.IdxX - block * panels) * Filters;
        int index = block * Rows + WarpIndex,
            firstWeight = (product.Matrices >> 2) + 4 * firstFilter,
            stepFours = 4 * product.PaddedFilters;
        Row row = TScheme.Measure(buffers, product, index, new(sums.Cast<long>(), exponents, product.LaneShift));

        for (int start = 0; start < product.Steps; start += stepsAtOnce)
        {
            // The weights are on their way while the warp gathers.
            int end = Math.Min(start + stepsAtOnce, product.Steps);
            int matrix = isWinograd ? WarpIndex * product.Steps + start : Math.Min(start + WarpIndex, end - 1);
            Sixteen first = TCores.Load(weights, firstWeight + matrix * stepFours);
            Sixteen second = isWinograd ? TCores.Load(weights, firstWeight + (matrix + Rows * product.Steps) * stepFours) : default;
            var to = new Destination(left, WarpIndex * WordsPerStep - start * SlotPitch, SlotPitch, SlotPitch);
            TScheme.Gather(buffers, product, row, start * WordsPerStep, end * WordsPerStep, to);
            Group.Barrier();
            if (isWinograd | start + WarpIndex < end)
                TCores.Multiply(first, rows, WarpIndex * (SlotPitch / 4), sums, WarpIndex * Rows * SumPitch, start > 0);
            if (isWinograd)
                TCores.Multiply(second, rows, (WarpIndex + Rows) * (SlotPitch / 4), sums, (WarpIndex + Rows) * Rows * SumPitch, start > 0);
            Group.Barrier();
        }

        int finished = Group.IdxX >> 3,
            column = 4 * (Group.IdxX & 7),
            mine = finished * SumPitch + column;
        if (finished >= Rows | block * Rows + finished >= product.Rows | firstFilter + column >= product.Filters)
            return;
        var dots = new FourSums(sums, mine, Rows * SumPitch);
        if (!isWinograd)
        {
            Four total = dots[0];
            for (int slot = 1; slot < Math.Min(slots, product.Steps); slot++)
                total = total.Plus<TMath>(1, dots[slot]);
            Four.In(sums)[mine >> 2] = total;
        }
        TScheme.Finish(
            buffers,
            product,
            block * Rows + finished,
            firstFilter + column,
            dots,
            new(exponents, TScheme.Components * finished, 1)
        );
    }
}
