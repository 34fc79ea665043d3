using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// GDN as a matrix product of the squared input with gamma. Fixed point squares the mantissas, and makes a block of those.
/// </summary>
internal readonly struct GdnScheme<TMath, TCores> : IScheme
    where TMath : struct, IArithmetic
    where TCores : struct, ICores
{
    public static int Components => 1;

    public static Row Measure(Buffers buffers, ProductArguments product, int index, ArrayView<long> scratch, ArrayView<int> exponents)
    {
        Row row = DirectScheme<TMath, TCores>.Measure(buffers, product, index, scratch, exponents);
        if (!TMath.IsFixed)
            return row;
        long energy = 0;
        for (int c = Lane; c < row.Length; c += Lanes)
            energy += FixedPoint.Energy(Square(buffers, product, row, c));
        row.Shifts.B = FixedPoint.BlockShift(TCores.SumOverWarp(scratch, energy));
        if (Lane == 0)
            exponents[16 * WarpIndex] = 2 * row.Shifts.A + row.Shifts.B;
        return row;
    }

    public static void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to)
    {
        for (int word = first + Lane; word < end; word += Lanes)
        {
            int value = TMath.IsFixed
                ? Destination.Pair(Square(buffers, product, row, 2 * word), Square(buffers, product, row, 2 * word + 1), row.Shifts.B)
                : Square(buffers, product, row, word);
            to.Put(0, word, value);
        }
    }

    public static void Finish(Buffers buffers, ProductArguments product, int index, int filter, Strided sums, Strided exponents)
    {
        product.Grid.Locate(index, out int y, out int x);
        int value = Buffers.Read(buffers.Input, product.Input, y, x, filter),
            beta = buffers.Parameters[filter];
        value = TMath.IsFixed
            ? FixedPoint.Gdn(
                value,
                sums[0],
                product.Exponent(buffers, exponents[0], 0, filter),
                ((long)beta << 16) + buffers.Parameters[product.Filters + filter],
                product.Inverse != 0
            )
            : FloatArithmetic.Gdn(value, FloatArithmetic.Real(TMath.Add(sums[0], beta)), product.Inverse != 0);
        product.Write<TMath>(buffers, y, x, filter, value);
    }

    private static int Square(Buffers buffers, ProductArguments product, Row row, int channel)
    {
        int value = new InputChannel(product.Input, channel).Read(buffers, channel < row.Length ? row.Taps.A : -1);
        int mantissa = FixedPoint.Mantissa(value, row.Shifts.A);
        return TMath.IsFixed ? mantissa * mantissa : Scalar<TMath>.Multiply(value, value);
    }
}
