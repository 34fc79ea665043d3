using System.Runtime.Intrinsics;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// A direct float convolution that reads each patch where it lies, through a pointer for each of its pieces (Dukhan 2019). A piece is
/// one input at one tap. Those that are zero in a whole block, as half are on a checkerboard, are left out.
/// </summary>
internal readonly unsafe struct PatchJob<T>(Product product, PackedWeights weights, int blocks, int splits) : IJob
    where T : unmanaged, ILanes<T>
{
    private const int Rows = MatrixTile.Rows;

    /// <summary>Whether each vector of filters goes to one position, which is stored.</summary>
    public static bool Suits(Convolution op, in Tensor output) =>
        Vector128.IsHardwareAccelerated
        && (op.Upscale == 1 || (op.Outputs % T.Count == 0 && output is { Lattice: Lattice.All } && (output.Top | output.Height) % 2 == 0));

    public static void Launch(in Product product, PackedWeights weights, WorkerTeam team)
    {
        (int blocks, int splits, _) = Blocking.Choose(weights, MatrixTile.RoundUp(product.Grid.Positions) / Rows, team.Threads);
        team.Run(new PatchJob<T>(product, weights, blocks, splits), blocks * splits);
    }

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        (int block, int split) = Math.DivRem(task, splits);
        int tiles = MatrixTile.RoundUp(product.Grid.Positions) / Rows,
            first = (int)((long)tiles * block / blocks) * Rows,
            capacity = (int)((long)tiles * (block + 1) / blocks) * Rows - first,
            count = Math.Min(capacity, product.Grid.Positions - first);
        int pieceCount = product.Size * product.Size * product.InputCount,
            places = product.Upscale * product.Upscale * capacity;
        var scratch = new Scratch(2L * (pieceCount * (capacity + 3) + 2 * places + capacity + Rows * T.Count));
        var sources = (int**)scratch.Take(2 * pieceCount * capacity);
        var targets = (int**)scratch.Take(4 * places);
        var pieces = (Piece*)scratch.Take(pieceCount * sizeof(Piece) / sizeof(int));
        int* ys = scratch.Take(capacity),
            xs = scratch.Take(capacity),
            values = scratch.Take(Rows * 2 * T.Count);

        Locate(first, count, ys, xs);
        int live = FindSources(ys, xs, count, capacity, sources, pieces);
        FindTargets(product.Output, ys, xs, count, capacity, targets);
        FindTargets(product.Residual, ys, xs, count, capacity, targets + places);
        for (int panel = weights.Panels * split / splits; panel < weights.Panels * (split + 1) / splits; panel++)
        {
            int filter = panel * 2 * T.Count;
            (int subPixel, int channel) = Math.DivRem(filter, product.Output.Channels);
            (int nextSubPixel, int nextChannel) = Math.DivRem(filter + T.Count, product.Output.Channels);
            (int left, int right) = (Math.Min(T.Count, weights.Filters - filter), Math.Min(T.Count, weights.Filters - filter - T.Count));
            for (int row = 0; row < count; row += Rows)
            {
                Multiply(pieces, live, row, weights.Panel(filter, 0), weights.UsedTaps[panel], product.Bias + filter, values);
                if (product.Activation != Activation.None)
                    Vectors<T, FloatVectors<T>>.Activate(values, Rows * 2 * T.Count, product.Activation);
                int rows = Math.Min(Rows, count - row);
                Emit(values, targets + subPixel * capacity + row, places, rows, channel, left);
                if (right > 0)
                    Emit(values + T.Count, targets + nextSubPixel * capacity + row, places, rows, nextChannel, right);
            }
        }
    }

    /// <summary><see cref="MatrixTile"/>, with a pointer for each row.</summary>
    [MethodImpl(Hot)]
    private static void Multiply(Piece* piece, int count, nint row, int* panel, ulong usedTaps, int* bias, int* values)
    {
        T c00 = default, c01 = default, c10 = default, c11 = default, c20 = default, c21 = default;
        T c30 = default, c31 = default, c40 = default, c41 = default, c50 = default, c51 = default;
        for (Piece* end = piece + count; piece != end; piece++)
        {
            int** rows = piece->Sources + row;
            int* a0 = rows[0], a1 = rows[1], a2 = rows[2], a3 = rows[3], a4 = rows[4], a5 = rows[5];
            int* column = panel + (nint)piece->Start * 2 * T.Count;
            nint depth = piece->Channels & -(int)((usedTaps >> piece->Tap) & 1), k = 0;
            while (k != depth)
            {
                T b0 = T.Load(column), b1 = T.Load(column + T.Count);
                T x = T.Of(a0[k]);
                T.AccumulateF(ref c00, x, b0);
                T.AccumulateF(ref c01, x, b1);
                x = T.Of(a1[k]);
                T.AccumulateF(ref c10, x, b0);
                T.AccumulateF(ref c11, x, b1);
                x = T.Of(a2[k]);
                T.AccumulateF(ref c20, x, b0);
                T.AccumulateF(ref c21, x, b1);
                x = T.Of(a3[k]);
                T.AccumulateF(ref c30, x, b0);
                T.AccumulateF(ref c31, x, b1);
                x = T.Of(a4[k]);
                T.AccumulateF(ref c40, x, b0);
                T.AccumulateF(ref c41, x, b1);
                x = T.Of(a5[k]);
                T.AccumulateF(ref c50, x, b0);
                T.AccumulateF(ref c51, x, b1);
                column += 2 * T.Count;
                k++;
            }
        }

        Store(c00, c01, bias, values);
        Store(c10, c11, bias, values + 2 * T.Count);
        Store(c20, c21, bias, values + 4 * T.Count);
        Store(c30, c31, bias, values + 6 * T.Count);
        Store(c40, c41, bias, values + 8 * T.Count);
        Store(c50, c51, bias, values + 10 * T.Count);
    }

    [MethodImpl(Inline)]
    private static void Store(T left, T right, int* bias, int* values)
    {
        T.Store(T.AddF(left, T.Load(bias)), values);
        T.Store(T.AddF(right, T.Load(bias + T.Count)), values + T.Count);
    }

    /// <param name="places">How far the residuals' pointers lie behind the outputs'.</param>
    [MethodImpl(Hot)]
    private static void Emit(int* values, int** targets, nint places, int rows, nint channel, int count)
    {
        for (int** end = targets + rows; targets != end; targets++, values += 2 * T.Count)
        {
            int* residual = targets[places];
            if (count < T.Count)
                Vectors<T, FloatVectors<T>>.Emit(values, residual == null ? null : residual + channel, *targets + channel, count);
            else
                T.Store(residual == null ? T.Load(values) : T.AddF(T.Load(values), T.Load(residual + channel)), *targets + channel);
        }
    }

    private void Locate(int first, int count, int* ys, int* xs)
    {
        Layout grid = product.Grid;
        for (int i = 0; i < count;)
        {
            for (grid.Locate(first + i, out int y, out int x); x < grid.Width && i < count; x += 1 + grid.Halved, i++)
                (ys[i], xs[i]) = (y, x);
        }
    }

    /// <summary>Returns the number of pieces that any row stores.</summary>
    [MethodImpl(Hot)]
    private int FindSources(int* ys, int* xs, int count, int capacity, int** sources, Piece* pieces)
    {
        int size = product.Size, stride = product.Stride, live = 0, start = 0;
        int* zeros = Constants.Zeros;
        for (int tap = 0; tap < size * size; tap++)
        {
            (int dy, int dx) = (tap / size - size / 2, tap % size - size / 2);
            for (int n = 0; n < product.InputCount; start += product.Inputs[n++].Channels)
            {
                View input = product.Inputs[n];
                bool isStored = false;
                for (int i = 0; i < capacity; i++)
                {
                    int* source = i < count ? input.Find(ys[i] * stride + dy, xs[i] * stride + dx) : null;
                    isStored |= source != null;
                    sources[i] = source == null ? zeros : source;
                }
                if (!isStored)
                    continue;
                pieces[live++] = new Piece { Sources = sources, Start = start, Channels = input.Channels, Tap = tap };
                sources += capacity;
            }
        }
        return live;
    }

    /// <summary>A pointer, or null, for each (sub-pixel, row).</summary>
    [MethodImpl(Hot)]
    private void FindTargets(View map, int* ys, int* xs, int count, int capacity, int** targets)
    {
        for (int upscale = product.Upscale, subPixel = 0; subPixel < upscale * upscale; subPixel++, targets += capacity)
        {
            for (int i = 0; i < count; i++)
                targets[i] = map.Find(ys[i] * upscale + (subPixel >> 1), xs[i] * upscale + (subPixel & 1));
        }
    }

    private struct Piece
    {
        public int** Sources;

        /// <summary>Where its weights start in a filter.</summary>
        public int Start;
        public int Channels, Tap;
    }
}
