using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// Runs a <see cref="Product"/>. A task takes a block of rows all the way, from the input tensors to the output one, so that
/// transformed inputs and raw products never leave the cache.
/// </summary>
internal readonly unsafe struct ProductJob<T, TMath, TScheme> : IJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
    where TScheme : struct, IScheme
{
    /// <summary>Rows are packed, and finished, in batches of about this many words, which stay in the nearest cache.</summary>
    private const int BatchWords = 2048;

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
        rows = product.Tiles(TScheme.Side).Positions;
        tiles = MatrixTile.RoundUp(rows) / MatrixTile.Rows;
        (blocks, splits, groupFilters) = Blocking.Choose(weights, tiles, threads);
    }

    private static int Places => TScheme.Side * TScheme.Side;

    public static void Launch(in Product product, PackedWeights weights, WorkerTeam team)
    {
        var job = new ProductJob<T, TMath, TScheme>(product, weights, team.AtHand);
        team.Run(job, job.blocks * job.splits);
    }

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        (int number, int split) = Math.DivRem(task, splits);
        int firstRow = (int)((long)tiles * number / blocks) * MatrixTile.Rows;
        int capacity = (int)((long)tiles * (number + 1) / blocks) * MatrixTile.Rows - firstRow,
            components = weights.Components,
            width = weights.PanelWidth;

        // An odd number of cache lines between components keeps them out of each other's cache sets.
        int rowPitch = Scratch.Align(TMath.IsFixed ? weights.Depth : weights.Depth + T.Count - 1) | 16;
        int leftPitch = capacity * rowPitch | 16,
            sumPitch = capacity * groupFilters | 16,
            batchWords = Math.Max(BatchWords, Math.Max(Places * groupFilters, components * Blocks<T>.Pitch(weights.Length)));
        long matrixWords = (long)components * (leftPitch + sumPitch + capacity);
        var scratch = new Scratch(matrixWords + batchWords + 4 * capacity + Outlets.Words(product, TScheme.Side, capacity));
        var block = new Block
        {
            Rows = new RowBlock(product.Tiles(TScheme.Side), firstRow, Math.Min(capacity, rows - firstRow), capacity),
            Left = scratch.Take(components * leftPitch),
            Sums = scratch.Take(components * sumPitch),
            Shifts = scratch.Take(components * capacity + T.Count),
            Batch = scratch.Take(batchWords),
            Corners = scratch.Take(2 * capacity),
            RowPitch = rowPitch,
            LeftPitch = leftPitch,
            SumPitch = sumPitch,
        };
        var outlets = new Outlets(product, block.Rows, TScheme.Side, ref scratch);
        block.Rows.Locate(TScheme.Side, block.Corners);
        if (TMath.IsFixed)
            GatherBlocks(block, (int**)scratch.Take(2 * capacity));
        for (int i = 0; !TMath.IsFixed && i < block.Rows.Count; i++)
            TScheme.Gather(product, block.Corners[2 * i], block.Corners[2 * i + 1], block.Left + i * rowPitch, leftPitch);

        int endFilter = Math.Min(product.Filters, weights.Panels * (split + 1) / splits * width);
        for (int first = weights.Panels * split / splits * width; first < endFilter; first += groupFilters)
        {
            int filters = Math.Min(groupFilters, endFilter - first);
            for (int component = 0; component < components; component++)
                Multiply(block, component, first, filters);
            Finish(block, outlets, first, filters);
        }
    }

    /// <summary>One component's product with a group of filters.</summary>
    [MethodImpl(Inline)]
    private void Multiply(in Block block, int component, int first, int filters)
    {
        int* left = block.Left + component * block.LeftPitch, sums = block.Sums + component * block.SumPitch;
        for (int f = 0, width = 2 * T.Count, count = block.Rows.Count, depth = weights.Depth; f < filters; f += width)
        {
            int* panel = weights.Panel(first + f, component),
                next = f + width < filters ? weights.Panel(first + f + width, component) : weights.Panel(first, component + 1);
            bool isNarrow = filters - f <= T.Count;
            MatrixTile.MultiplyPanel<T, TMath>(left, block.RowPitch, panel, sums + f, groupFilters, count, depth, isNarrow, next);
        }
    }

    /// <summary>Gathers the rows and packs them to mantissas: a tile's components together, or else several rows.</summary>
    /// <param name="sources">Room for a pointer to each row.</param>
    [MethodImpl(Hot)]
    private void GatherBlocks(in Block block, int** sources)
    {
        int length = weights.Length, pitch = Blocks<T>.Pitch(length), count = block.Rows.Count;
        int* corners = block.Corners;
        if (TScheme.Side > 1)
        {
            for (int i = 0, components = weights.Components; i < count; i++)
            {
                int exponent = TScheme.Gather(product, corners[2 * i], corners[2 * i + 1], block.Batch, pitch);
                int* mantissas = block.Left + i * block.RowPitch, shifts = block.Shifts + i * components;
                Blocks<T>.Pack(block.Batch, length, components, mantissas, block.LeftPitch, shifts);
                for (int component = 0; exponent != 0 && component < components; component++)
                    shifts[component] += exponent;
            }
            return;
        }

        // The rows of a 1x1 convolution are its input's positions, which are packed from where they lie.
        bool isInPlace = product is { Size: 1, InputCount: 1 } && length % T.Count == 0;
        if (isInPlace)
            block.Rows.Point(*product.Inputs, product.Stride, 0, 0, Constants.Zeros, sources);
        int* exponents = stackalloc int[16];
        for (int first = 0, most = Math.Clamp(BatchWords / pitch, 1, T.Count); first < count; first += most)
        {
            int batch = Math.Min(most, count - first);
            int* mantissas = block.Left + first * block.RowPitch, shifts = block.Shifts + first;
            if (isInPlace)
            {
                Blocks<T>.Pack(sources + first, length, batch, mantissas, block.RowPitch, shifts);
                continue;
            }
            for (int i = 0, row = first; i < batch; i++, row++)
                exponents[i] = TScheme.Gather(product, corners[2 * row], corners[2 * row + 1], block.Batch + i * pitch, pitch);
            Blocks<T>.Pack(block.Batch, length, batch, mantissas, block.RowPitch, shifts);
            for (int i = 0; i < batch; i++)
                shifts[i] += exponents[i];
        }
    }

    /// <summary>Turns a group of filters' sums into values, and writes them out.</summary>
    [MethodImpl(Hot)]
    private void Finish(in Block block, in Outlets outlets, int firstFilter, int filters)
    {
        int pitch = (filters + T.Count - 1) & -T.Count, rowWords = Places * pitch;
        int count = block.Rows.Count, components = weights.Components;
        var row = new RowProducts { FirstFilter = firstFilter, Filters = filters, SumPitch = block.SumPitch };
        (row.Outlet, row.PlacePitch) = (outlets[firstFilter], block.Rows.Capacity);
        for (int first = 0, most = Math.Max(1, BatchWords / rowWords); first < count; first += most)
        {
            int batch = Math.Min(most, count - first);
            for (int i = first; i < first + batch; i++)
            {
                (row.Y, row.X, row.Index) = (block.Corners[2 * i], block.Corners[2 * i + 1], i);
                row.Sums = block.Sums + i * groupFilters;
                row.Shifts = block.Shifts + i * components;
                TScheme.Finish(product, row, block.Batch + (i - first) * rowWords, pitch);
            }
            Vectors<T, TMath>.Activate(block.Batch, batch * rowWords, product.Activation);

            // A group may span several sub-pixels.
            for (int done = 0, run; done < filters; done += run)
            {
                Outlet outlet = outlets[firstFilter + done];
                run = Math.Min(filters - done, product.Output.Channels - (int)outlet.Channel);
                for (int place = 0, target = first; place < Places; place++, target += block.Rows.Capacity)
                    Epilogue<T, TMath>.Emit(block.Batch + place * pitch + done, rowWords, outlet, target, batch, run);
            }
        }
    }

    /// <summary>A task's rows and its scratch memory.</summary>
    private struct Block
    {
        public RowBlock Rows;

        /// <summary>The left-hand matrices and the products, each ordered (component, row).</summary>
        public int* Left, Sums;
        public int RowPitch, LeftPitch, SumPitch;

        /// <summary>Ordered (row, component).</summary>
        public int* Shifts;

        /// <summary>The y and x of each row.</summary>
        public int* Corners;
        public int* Batch;
    }
}
