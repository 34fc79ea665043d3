using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>Plain multiply-adds, which every device has. A lane holds one filter's step, and each row is a broadcast.</summary>
internal readonly struct PortableCores<TMath> : ICores
    where TMath : struct, IArithmetic
{
    public static Sixteen Load(ArrayView<Four> weights, int first) => Sixteen.Load(weights, first + 4 * Lane, 1);

    public static void Multiply(Sixteen weights, ArrayView<Four> rows, int firstRow, ArrayView<int> sums, int firstSum, bool adds)
    {
        for (int row = 0; row < FusedProduct.Rows; row++)
        {
            var values = Sixteen.Load(rows, firstRow + 4 * row, 1);
            int mine = firstSum + row * FusedProduct.SumPitch + Lane,
                sum = 0;
            if (adds)
                sum = sums[mine];
            sums[mine] = Dot(weights.D, values.D, Dot(weights.C, values.C, Dot(weights.B, values.B, Dot(weights.A, values.A, sum))));
        }
    }

    private static int Dot(Four a, Four b, int sum) =>
        TMath.IsFixed ? a.High.Dot<TMath>(b.High, a.Low.Dot<TMath>(b.Low, sum)) : a.Dot<TMath>(b, sum);
}

/// <summary>
/// Four rows by eight filters, each 16 and 8 apart. Mantissas are unpacked once, on their way into shared memory, so the inner loop is
/// loads and multiply-adds alone.
/// </summary>
internal struct PortableTile<TMath> : ITile<PortableTile<TMath>>
    where TMath : struct, IArithmetic
{
    /// <summary>In fours. It is odd, so that eight lanes' filters lie in different banks.</summary>
    private const int Pitch = 9;

    /// <summary>Each field of these is one filter's sums with the four rows.</summary>
    private Sixteen first,
        second;

    public static int SumPitch => StagedProduct.Side + 8;

    public static int GroupsAtOnce => 5;

    public static int FirstFilter => 0;

    public static Four AsRow(Four words) => words;

    public static void Put(ArrayView<Four> staged, int index, Four words)
    {
        int place = (index >> 2) * Pitch + 2 * (index & 3);
        staged[place] = TMath.IsFixed ? words.Low : words;
        if (TMath.IsFixed)
            staged[place + 1] = words.High;
    }

    public static PortableTile<TMath> Multiply(PortableTile<TMath> tile, ArrayView<Four> staged)
    {
        int row = (Group.IdxX >> 3) * Pitch,
            filter = (StagedProduct.Side + (Group.IdxX & 7)) * Pitch;
        for (int k = 0; k < 8; k += TMath.IsFixed ? 1 : 2)
        {
            var rows = Sixteen.Load(staged, row + k, 16 * Pitch);
            tile.first = Add(tile.first, rows, Sixteen.Load(staged, filter + k, 8 * Pitch));
            tile.second = Add(tile.second, rows, Sixteen.Load(staged, filter + 32 * Pitch + k, 8 * Pitch));
        }
        return tile;
    }

    public static void Store(PortableTile<TMath> tile, ArrayView<int> sums)
    {
        int mine = (Group.IdxX >> 3) * SumPitch + (Group.IdxX & 7);
        Store(tile.first, sums, mine);
        Store(tile.second, sums, mine + 32);
    }

    private static Sixteen Add(Sixteen sums, Sixteen rows, Sixteen filters) =>
        new()
        {
            A = Add(sums.A, rows, filters.A),
            B = Add(sums.B, rows, filters.B),
            C = Add(sums.C, rows, filters.C),
            D = Add(sums.D, rows, filters.D),
        };

    private static Four Add(Four sums, Sixteen rows, Four filter) =>
        new(
            rows.A.Dot<TMath>(filter, sums.A),
            rows.B.Dot<TMath>(filter, sums.B),
            rows.C.Dot<TMath>(filter, sums.C),
            rows.D.Dot<TMath>(filter, sums.D)
        );

    private static void Store(Sixteen filters, ArrayView<int> sums, int first)
    {
        Store(filters.A, sums, first);
        Store(filters.B, sums, first + 8);
        Store(filters.C, sums, first + 16);
        Store(filters.D, sums, first + 24);
    }

    private static void Store(Four rows, ArrayView<int> sums, int first)
    {
        sums[first] = rows.A;
        sums[first + 16 * SumPitch] = rows.B;
        sums[first + 32 * SumPitch] = rows.C;
        sums[first + 48 * SumPitch] = rows.D;
    }
}
