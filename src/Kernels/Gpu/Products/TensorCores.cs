using ILGPU;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// Fixed point on NVIDIA's int8 tensor cores. A warp's 32 filters by 8 rows are two <see cref="Fragment"/>s, and each of its loads
/// covers eight filters' step, which is 512 contiguous bytes.
/// </summary>
internal readonly struct TensorCores : ICores
{
    public static Sixteen Load(ArrayView<Four> weights, int first) => Sixteen.Load(weights, first + Lane, Lanes);

    public static void Multiply(Sixteen weights, ArrayView<Four> rows, int firstRow, ArrayView<int> sums, int firstSum, bool adds)
    {
        Four values = Fragment.Split(rows[firstRow + Lane]);
        weights = Fragment.Split(weights);
        default(Fragment).Plus(weights.A, weights.B, values).Store(sums, firstSum, FusedProduct.SumPitch, adds);
        default(Fragment).Plus(weights.C, weights.D, values).Store(sums, firstSum + 16, FusedProduct.SumPitch, adds);
    }
}

/// <summary>A warp takes 32 rows by 32 filters. A step is eight loads from shared memory, with no padding, for 32 int8 products.</summary>
internal struct TensorTile : ITile<TensorTile>
{
    /// <summary>The warp's first and last 16 filters.</summary>
    private Band first,
        second;

    public static int GroupsAtOnce => 3;

    public static int SumPitch => StagedProduct.Side + 4;

    private static int FirstRow => 32 * (Groups.WarpIndex >> 1);

    public static int FirstFilter => 32 * (Groups.WarpIndex & 1);

    /// <summary>Rows are split once for both their warps. Filters would not gain, since their words must move anyway.</summary>
    public static Four AsRow(Four words) => Fragment.Split(words);

    public static void Put(ArrayView<Four> staged, int index, Four words) => staged[index] = words;

    public static TensorTile Multiply(TensorTile tile, ArrayView<Four> staged)
    {
        var rows = Sixteen.Load(staged, 4 * FirstRow + Lane, Lanes);
        Sixteen filters = Fragment.Split(Sixteen.Load(staged, 4 * (StagedProduct.Side + FirstFilter) + Lane, Lanes));
        return new() { first = tile.first.Plus(filters.A, filters.B, rows), second = tile.second.Plus(filters.C, filters.D, rows) };
    }

    public static void Store(TensorTile tile, ArrayView<int> sums)
    {
        tile.first.Store(sums, FirstRow * SumPitch + FirstFilter);
        tile.second.Store(sums, FirstRow * SumPitch + FirstFilter + 16);
    }

    /// <summary>16 filters by 32 rows.</summary>
    private struct Band
    {
        private Fragment a,
            b,
            c,
            d;

        public readonly Band Plus(Four upper, Four lower, Sixteen rows) =>
            new()
            {
                a = a.Plus(upper, lower, rows.A),
                b = b.Plus(upper, lower, rows.B),
                c = c.Plus(upper, lower, rows.C),
                d = d.Plus(upper, lower, rows.D),
            };

        public readonly void Store(ArrayView<int> sums, int origin)
        {
            a.Store(sums, origin, SumPitch, adds: false);
            b.Store(sums, origin + 8 * SumPitch, SumPitch, adds: false);
            c.Store(sums, origin + 16 * SumPitch, SumPitch, adds: false);
            d.Store(sums, origin + 24 * SumPitch, SumPitch, adds: false);
        }
    }
}
