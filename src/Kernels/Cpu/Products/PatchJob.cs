using System.Runtime.Intrinsics;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// A direct float convolution that reads each patch where it lies, through a pointer for each of its pieces (Dukhan 2019). A piece is
/// one input at one tap. Those that are zero in a whole block, as half are on a checkerboard, are left out. Sums go from the registers
/// straight to the output, unless an activation or a part of a vector needs them in memory first.
/// </summary>
internal readonly unsafe struct PatchJob<T>(Product product, PackedWeights weights, int blocks, int splits) : IJob
    where T : unmanaged, ILanes<T>
{
    private const int Rows = MatrixTile.Rows;

    /// <summary>Whether each vector of filters goes to one position, which is stored.</summary>
    public static bool Suits(Convolution op, in Tensor output) =>
        (Vector128.IsHardwareAccelerated || PortableFloats.AreWanted)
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
        int pieceCount = product.Size * product.Size * product.InputCount;
        var scratch = new Scratch(2L * pieceCount * (capacity + 3) + capacity * (2 * T.Count + 2) + Outlets.Words(product, 1, capacity));
        var rows = new RowBlock(product.Grid, first, count, capacity);
        var outlets = new Outlets(product, rows, 1, ref scratch);
        var pieces = (Piece*)scratch.Take(pieceCount * sizeof(Piece) / sizeof(int));
        Piece* end = FindSources(rows, (int**)scratch.Take(2 * pieceCount * capacity), pieces);

        bool isDirect = product.Activation == Activation.None && product.Output.Channels % T.Count == 0;
        var staged = (int**)scratch.Take(2 * capacity);
        int* values = scratch.Take(capacity * 2 * T.Count);
        for (int i = 0; i < capacity && !isDirect; i++)
            staged[i] = values + i * 2 * T.Count;

        for (int panel = weights.Panels * split / splits; panel < weights.Panels * (split + 1) / splits; panel++)
        {
            int filter = panel * 2 * T.Count,
                second = filter + T.Count < weights.Filters ? filter + T.Count : filter;
            var pass = new Pass
            {
                Pieces = pieces,
                End = end,
                Weights = weights.Panel(filter, 0),
                UsedTaps = weights.UsedTaps[panel],
                Bias = product.Bias + filter,
                Left = isDirect ? outlets[filter] : new(staged, null, 0),
                Right = isDirect ? outlets[second] : new(staged, null, T.Count),
            };
            if (second == filter)
                Multiply<Narrow>(pass, count);
            else
                Multiply<Wide>(pass, count);
            if (isDirect)
                continue;
            Vectors<T, FloatVectors<T>>.Activate(values, count * 2 * T.Count, product.Activation);
            for (int f = filter; f <= second; f += T.Count)
            {
                int run = Math.Min(T.Count, weights.Filters - f);
                Epilogue<T, FloatVectors<T>>.Emit(values + f - filter, 2 * T.Count, outlets[f], 0, count, run);
            }
        }
    }

    /// <summary><see cref="MatrixTile"/>, with a pointer for each row.</summary>
    /// <typeparam name="TPanel">Whether the panel's second vector has any filters.</typeparam>
    [MethodImpl(Hot)]
    private static void Multiply<TPanel>(in Pass pass, nint count)
        where TPanel : struct
    {
        for (nint row = 0; row < count; row += Rows)
        {
            T c00 = T.Load(pass.Bias), c10 = c00, c20 = c00, c30 = c00, c40 = c00, c50 = c00;
            T c01 = T.Load(pass.Bias + T.Count), c11 = c01, c21 = c01, c31 = c01, c41 = c01, c51 = c01;
            for (Piece* piece = pass.Pieces; piece != pass.End; piece++)
            {
                int** rows = piece->Sources + row;
                int* a0 = rows[0], a1 = rows[1], a2 = rows[2], a3 = rows[3], a4 = rows[4], a5 = rows[5];
                int* column = pass.Weights + (nint)piece->Start * 2 * T.Count;
                nint depth = piece->Channels & -(int)((pass.UsedTaps >> piece->Tap) & 1), k = 0;
                while (k != depth)
                {
                    T b0 = T.Load(column), b1 = typeof(TPanel) == typeof(Wide) ? T.Load(column + T.Count) : default;
                    Step<TPanel>(ref c00, ref c01, T.Of(a0[k]), b0, b1);
                    Step<TPanel>(ref c10, ref c11, T.Of(a1[k]), b0, b1);
                    Step<TPanel>(ref c20, ref c21, T.Of(a2[k]), b0, b1);
                    Step<TPanel>(ref c30, ref c31, T.Of(a3[k]), b0, b1);
                    Step<TPanel>(ref c40, ref c41, T.Of(a4[k]), b0, b1);
                    Step<TPanel>(ref c50, ref c51, T.Of(a5[k]), b0, b1);
                    column += 2 * T.Count;
                    k++;
                }
            }
            Put(pass.Left, row, c00, c10, c20, c30, c40, c50);
            if (typeof(TPanel) == typeof(Wide))
                Put(pass.Right, row, c01, c11, c21, c31, c41, c51);
        }
    }

    [MethodImpl(Inline)]
    private static void Step<TPanel>(ref T left, ref T right, T x, T b0, T b1)
    {
        T.AccumulateF(ref left, x, b0);
        if (typeof(TPanel) == typeof(Wide))
            T.AccumulateF(ref right, x, b1);
    }

    [MethodImpl(Inline)]
    private static void Put(in Outlet outlet, nint row, T v0, T v1, T v2, T v3, T v4, T v5)
    {
        nint channel = outlet.Channel;
        if (outlet.Residuals != null)
        {
            int** added = outlet.Residuals + row;
            v0 = T.AddF(v0, T.Load(added[0] + channel));
            v1 = T.AddF(v1, T.Load(added[1] + channel));
            v2 = T.AddF(v2, T.Load(added[2] + channel));
            v3 = T.AddF(v3, T.Load(added[3] + channel));
            v4 = T.AddF(v4, T.Load(added[4] + channel));
            v5 = T.AddF(v5, T.Load(added[5] + channel));
        }
        int** to = outlet.Targets + row;
        T.Store(v0, to[0] + channel);
        T.Store(v1, to[1] + channel);
        T.Store(v2, to[2] + channel);
        T.Store(v3, to[3] + channel);
        T.Store(v4, to[4] + channel);
        T.Store(v5, to[5] + channel);
    }

    /// <summary>Lists the pieces that any row stores, and returns the end of the list.</summary>
    [MethodImpl(Hot)]
    private Piece* FindSources(in RowBlock rows, int** sources, Piece* pieces)
    {
        for (int size = product.Size, tap = 0, start = 0; tap < size * size; tap++)
        {
            for (View* input = product.Inputs; input < product.Inputs + product.InputCount; start += input++->Channels)
            {
                if (!rows.Point(*input, product.Stride, tap / size - size / 2, tap % size - size / 2, Constants.Zeros, sources))
                    continue;
                *pieces++ = new Piece { Sources = sources, Start = start, Channels = input->Channels, Tap = tap };
                sources += rows.Capacity;
            }
        }
        return pieces;
    }

    private struct Wide;

    private struct Narrow;

    private struct Piece
    {
        public int** Sources;

        /// <summary>Where its weights start in a filter.</summary>
        public int Start;
        public int Channels, Tap;
    }

    /// <summary>A block's product with one panel of filters.</summary>
    private struct Pass
    {
        public Piece* Pieces, End;
        public int* Weights, Bias;
        public ulong UsedTaps;
        public Outlet Left, Right;
    }
}
