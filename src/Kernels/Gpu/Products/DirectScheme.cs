using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// Any size and stride: a row is a whole patch, ordered (tap, channel), with a warp's lanes along it. Fixed point reads the patch
/// twice, for its norm and then for its mantissas; the second time it is in the cache.
/// </summary>
internal readonly struct DirectScheme<TMath, TCores> : IScheme
    where TMath : struct, IArithmetic
    where TCores : struct, ICores
{
    public static int Components => 1;

    public static Row Measure(Buffers buffers, ProductArguments product, int index, ArrayView<long> scratch, ArrayView<int> exponents)
    {
        Row row = Locate(product, index);
        if (!TMath.IsFixed)
            return row;
        long energy = 0;
        for (int i = Lane; i < row.Length; i += 2 * Lanes)
            energy += FixedPoint.Energy(Value(buffers, product, row, i)) + FixedPoint.Energy(Value(buffers, product, row, i + Lanes));
        row.Shifts.A = FixedPoint.BlockShift(TCores.SumOverWarp(scratch, energy));
        if (Lane == 0)
            exponents[16 * WarpIndex] = row.Shifts.A;
        return row;
    }

    public static void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to)
    {
        for (int word = first + Lane; word < end; word += Lanes)
        {
            int value = TMath.IsFixed
                ? Destination.Pair(Value(buffers, product, row, 2 * word), Value(buffers, product, row, 2 * word + 1), row.Shifts.A)
                : Value(buffers, product, row, word);
            to.Put(0, word, value);
        }
    }

    public static void Finish(Buffers buffers, ProductArguments product, int index, int filter, Strided sums, Strided exponents)
    {
        product.Grid.Locate(index, out int y, out int x);
        int bias = buffers.Parameters[filter];
        int value = TMath.IsFixed
            ? FixedPoint.Saturate(FixedPoint.Rescale(sums[0], product.Exponent(buffers, exponents[0], 0, filter)) + bias)
            : TMath.Add(sums[0], bias);
        product.Write<TMath>(buffers, y, x, filter, value);
    }

    /// <summary>A row whose coordinates are those of its patch's top left.</summary>
    private static Row Locate(ProductArguments product, int index)
    {
        product.Grid.Locate(index, out int y, out int x);
        (y, x) = (y * product.Stride - (product.Size >> 1), x * product.Stride - (product.Size >> 1));
        return new Row { Y = y, X = x, Length = index < product.Rows ? product.Length : 0, Taps = new(product.Tap(y, x), 0, 0, 0) };
    }

    private static int Value(Buffers buffers, ProductArguments product, Row row, int index)
    {
        int absent = index < row.Length ? 0 : -1, channel = index & ~absent, tap = row.Taps.A;
        if (product.Size > 1)
        {
            int n = (int)((uint)channel / (uint)product.Input.Channels), dy = (int)((uint)n / (uint)product.Size);
            channel -= n * product.Input.Channels;
            tap = product.Tap(row.Y + dy, row.X + n - dy * product.Size);
        }
        return product.Channel(buffers, channel).Read(buffers, tap | absent);
    }
}
