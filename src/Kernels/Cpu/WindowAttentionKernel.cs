using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Operators.WindowAttention;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>
/// A task takes one head on one tile of the map. A logit depends only on its two positions, so it is found once for all the windows that
/// hold both. The tile and its border are numbered as cells, in rows of odd length: then the windows of one colour of the checkerboard are
/// every other cell, and they lie across the lanes whatever the map's width.
/// </summary>
internal readonly unsafe struct WindowAttentionKernel<T, TMath>(View input, View output, int* positionBias) : IJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    /// <summary>The logits of a tile take about 200 KiB.</summary>
    private const int MostRows = 8, MostColumns = 48;

    /// <summary>From a window's centre to its edge, and from a query to its furthest key.</summary>
    private const int Border = Size / 2, Reach = Size - 1;

    private int Across => (output.Layout.Width + MostColumns - 1) / MostColumns;

    public void Launch(WorkerTeam team) => team.Run(this, Heads * Across * ((output.Layout.Height + MostRows - 1) / MostRows));

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        (int down, int across) = Math.DivRem(task / Heads, Across);
        int left = output.Layout.Width * across / Across;
        var tile = new Tile
        {
            Head = task % Heads,
            Top = output.Layout.Top + down * MostRows,
            Left = left,
            Rows = Math.Min(MostRows, output.Layout.Height - down * MostRows),
            Columns = output.Layout.Width * (across + 1) / Across - left,
        };
        tile.Pitch = (tile.Columns + 2 * Border) | 1;
        tile.Cells = (tile.Rows + 2 * Border) * tile.Pitch + 2 * T.Count;
        tile.Plane = Scratch.Align(tile.Cells / 2 + 1) | 16;

        // A vector of keys or penalties may reach a little outside its plane. What lies on both sides is then also valid input.
        var scratch = new Scratch(2 * tile.Plane * (3 * HeadChannels + 1 + Offsets) + (Size * Taps + 2 * HeadChannels) * 16);
        tile.Queries = scratch.Take(2 * tile.Plane * HeadChannels);
        tile.Keys = scratch.Take(2 * tile.Plane * HeadChannels);
        tile.Penalties = scratch.Take(2 * tile.Plane);
        tile.Values = scratch.Take(2 * tile.Plane * HeadChannels);
        tile.Logits = scratch.Take(2 * tile.Plane * Offsets);
        int* probabilities = scratch.Take(Size * Taps * T.Count);

        Collect(tile, scratch.Take(2 * HeadChannels * 16));
        for (int parity = 0; parity < 2; parity++)
        {
            for (int dy = -Reach; dy <= Reach; dy++)
                FindLogits(tile, parity, dy);
        }
        for (int x = 0; x < 2; x++)
        {
            for (int corner = x; corner < (tile.Rows - 1) * tile.Pitch + tile.Columns; corner += 2 * T.Count)
                Attend(tile, corner, probabilities);
        }
    }

    /// <summary>Copies the input into the tile, 16 cells of one parity at a time.</summary>
    [MethodImpl(Hot)]
    private void Collect(in Tile tile, int* batch)
    {
        int penalty = TMath.IsFixed ? FixedArithmetic.FromInteger(MaskPenalty) : FloatArithmetic.FromInteger(MaskPenalty);
        for (int parity = 0, plane = tile.Plane; parity < 2; parity++)
        {
            for (int i = 0, y = tile.Top - Border, x = tile.Left - Border + parity; i < plane; i++, x += 2)
            {
                if (x >= tile.Left - Border + tile.Pitch)
                    (y, x) = (y + 1, x - tile.Pitch);
                bool isStored = y < tile.Top + tile.Rows + Border && input.Layout.Has(y, x);
                int* source = isStored ? input.At(y, x) + tile.Head * HeadChannels : Constants.Zeros;
                for (nint c = 0; c < HeadChannels; c += T.Count)
                {
                    T.Store(T.Load(source + c), batch + (i & 15) * HeadChannels + c);
                    T.Store(T.Load(source + Channels + c), batch + (16 + (i & 15)) * HeadChannels + c);
                    T.Store(T.Load(source + 2 * Channels + c), tile.Values + (2 * i + parity) * HeadChannels + c);
                }
                tile.Penalties[parity * plane + i] = isStored && ((y + x) & 1) == 1 ? penalty : 0;
                if ((i & 15) < 15)
                    continue;
                int first = parity * HeadChannels * plane + i - 15;
                Transpose.Words(batch, HeadChannels, tile.Queries + first, plane, 16, HeadChannels);
                Transpose.Words(batch + 16 * HeadChannels, HeadChannels, tile.Keys + first, plane, 16, HeadChannels);
            }
        }
    }

    /// <summary>The logits of the queries of one parity, with the keys that lie <paramref name="dy"/> rows below them.</summary>
    [MethodImpl(Hot)]
    private void FindLogits(in Tile tile, int parity, int dy)
    {
        nint plane = tile.Plane, first = Math.Max(0, -dy * tile.Pitch) >> 1 & -T.Count;
        nint end = (tile.Cells - Math.Max(0, dy * tile.Pitch) + 1) >> 1;
        int* queries = tile.Queries + parity * HeadChannels * plane, penalties = tile.Penalties + parity * plane;

        // Of three neighbouring keys, the first and the last share their planes.
        for (int dx = -Reach; dx <= Reach; dx += 3)
        {
            int cell = parity + dy * tile.Pitch + dx, offset = (Reach - dy) * (2 * Reach + 1) + Reach - dx;
            nint near = (cell & 1) * HeadChannels * plane + (cell >> 1), other = (~cell & 1) * HeadChannels * plane + ((cell + 1) >> 1);
            int* nearPenalties = tile.Penalties + tile.Index(cell), otherPenalties = tile.Penalties + tile.Index(cell + 1);
            int* bias = positionBias + offset * Heads + tile.Head, logits = tile.Logits + (2 * offset + parity) * plane;
            for (nint i = first; i < end; i += T.Count)
            {
                Sums<T> s0 = default, s1 = default, s2 = default;
                for (int* query = queries + i, key = tile.Keys + i, last = query + HeadChannels * plane; query < last; query += plane)
                {
                    T vector = T.Load(query);
                    s0 = TMath.MultiplyAdd(s0, vector, T.Load(key + near));
                    s1 = TMath.MultiplyAdd(s1, vector, T.Load(key + other));
                    s2 = TMath.MultiplyAdd(s2, vector, T.Load(key + near + 1));
                    key += plane;
                }
                T penalty = T.Load(penalties + i);
                T.Store(Logit(s0, bias[0], penalty, nearPenalties + i), logits + i);
                T.Store(Logit(s1, bias[-Heads], penalty, otherPenalties + i), logits - 2 * plane + i);
                T.Store(Logit(s2, bias[-2 * Heads], penalty, nearPenalties + 1 + i), logits - 4 * plane + i);
            }
        }
    }

    /// <summary>A query's penalty counts unless the key has one too.</summary>
    [MethodImpl(Inline)]
    private static T Logit(Sums<T> dot, int bias, T penalty, int* keyPenalties) =>
        TMath.Minus(
            TMath.Add(TMath.Narrow(dot, FixedPoint.FractionBits, ScaleShift), T.Of(bias)),
            penalty ^ (penalty & T.Load(keyPenalties))
        );

    /// <summary>A window in each lane, whose first taps are every other cell from <paramref name="corner"/> on.</summary>
    /// <param name="probabilities">Room for one row of the windows' queries, as (key, query, lane).</param>
    [MethodImpl(Hot)]
    private void Attend(in Tile tile, int corner, int* probabilities)
    {
        int** targets = stackalloc int*[16];
        bool isWanted = false;
        (int y, int x) = Math.DivRem(corner, tile.Pitch);
        for (int lane = 0; lane < T.Count; lane++, x += 2)
        {
            if (x >= tile.Pitch)
                (y, x) = (y + 1, x - tile.Pitch);
            targets[lane] = y < tile.Rows && x < tile.Columns ? output.Find(tile.Top + y, tile.Left + x) : null;
            isWanted |= targets[lane] != null;
        }

        for (int row = 0; isWanted && row < Size; row++)
        {
            for (int column = 0; column < Size; column++)
            {
                nint step = 2 * tile.Plane;
                int* logits = tile.Logits + Offset(row * Size + column, 0) * step + tile.Index(corner + row * tile.Pitch + column);
                for (int* to = probabilities + column * T.Count; to < probabilities + Taps * Size * T.Count; logits -= Reach * step)
                {
                    for (int* end = to + Size * Size * T.Count; to < end; to += Size * T.Count, logits -= step)
                        T.Store(T.Load(logits), to);
                }
            }
            Softmax<T, TMath>.Columns(probabilities, Size * T.Count, Taps, Size * T.Count);
            for (int lane = 0, channel = row * Size * Channels + tile.Head * HeadChannels; lane < T.Count; lane++)
            {
                if (targets[lane] != null)
                    Means(probabilities + lane, tile.Values + (corner + 2 * lane) * HeadChannels, tile.Pitch, targets[lane] + channel);
            }
        }
    }

    /// <summary>The results of one row of a window's queries.</summary>
    [MethodImpl(Hot)]
    private static void Means(int* probabilities, int* values, nint pitch, int* results)
    {
        for (nint c = 0; c < HeadChannels; c += T.Count)
        {
            Sums<T> s0 = default, s1 = default, s2 = default, s3 = default, s4 = default;
            for (int* p = probabilities, row = values + c; p < probabilities + Taps * Size * T.Count; row += pitch * HeadChannels)
            {
                for (int* value = row; value < row + Size * HeadChannels; value += HeadChannels, p += Size * T.Count)
                {
                    T vector = T.Load(value);
                    s0 = TMath.MultiplyAddBroadcast(s0, vector, T.Of(p[0]));
                    s1 = TMath.MultiplyAddBroadcast(s1, vector, T.Of(p[T.Count]));
                    s2 = TMath.MultiplyAddBroadcast(s2, vector, T.Of(p[2 * T.Count]));
                    s3 = TMath.MultiplyAddBroadcast(s3, vector, T.Of(p[3 * T.Count]));
                    s4 = TMath.MultiplyAddBroadcast(s4, vector, T.Of(p[4 * T.Count]));
                }
            }
            T.Store(TMath.NarrowMean(s0), results + c);
            T.Store(TMath.NarrowMean(s1), results + Channels + c);
            T.Store(TMath.NarrowMean(s2), results + 2 * Channels + c);
            T.Store(TMath.NarrowMean(s3), results + 3 * Channels + c);
            T.Store(TMath.NarrowMean(s4), results + 4 * Channels + c);
        }
    }

    private struct Tile
    {
        /// <summary>The task's head, and its outputs.</summary>
        public int Head, Top, Left, Rows, Columns;

        /// <summary>The cells in a row, and in all. A last vector of windows may run on into some spare ones.</summary>
        public int Pitch, Cells;

        /// <summary>The words of a plane, which has one for each cell of one parity.</summary>
        public int Plane;

        /// <summary>Planes, ordered (parity, channel).</summary>
        public int* Queries, Keys;

        /// <summary>A plane for each parity, with the mask's penalty at the anchors.</summary>
        public int* Penalties;

        /// <summary>Planes, ordered (<see cref="Offset"/>, the query's parity).</summary>
        public int* Logits;

        /// <summary>Ordered (cell, channel).</summary>
        public int* Values;

        /// <summary>Where a cell is in a pair of planes.</summary>
        [MethodImpl(Inline)]
        public readonly nint Index(int cell) => (cell & 1) * Plane + (cell >> 1);
    }
}
