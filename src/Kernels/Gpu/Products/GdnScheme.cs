using ILGPU;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// GDN as a matrix product of the squared input with gamma. Fixed point squares the mantissas, and makes a block of those.
/// </summary>
internal readonly struct GdnScheme<TMath> : IScheme
    where TMath : struct, IArithmetic
{
    public static int Components => 1;

    public static int BlocksPerThread => 1;

    public static Row Measure(Buffers buffers, ProductArguments product, int index, BlockShifts shifts)
    {
        Row row = DirectScheme<TMath>.Measure(buffers, product, index, shifts.OfRoots);
        if (!TMath.IsFixed)
            return row;
        long energy = 0;
        for (int c = 4 * product.Lane; c < row.Length; c += 4 * product.Lanes)
            energy += Squares(buffers, product, row, c).Energy;
        shifts.Put(Group.IdxX >> product.LaneShift, energy);
        shifts.Settle(BlocksPerThread, areSquares: true);
        row.Shifts.B = shifts[Group.IdxX >> product.LaneShift] - 2 * row.Shifts.A;
        return row;
    }

    public static void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to)
    {
        for (int word = first + 4 * product.Lane; word < end; word += 4 * product.Lanes)
        {
            Four words = Squares(buffers, product, row, TMath.IsFixed ? 2 * word : word);
            to.Put(0, word, TMath.IsFixed ? Destination.Pairs(words, Squares(buffers, product, row, 2 * word + 4), row.Shifts.B) : words);
        }
    }

    /// <summary>A root costs far more than an address, so the four go one at a time.</summary>
    public static void Finish(Buffers buffers, ProductArguments product, int index, int filter, FourSums sums, Strided exponents)
    {
        product.Grid.Locate(index, out int y, out int x);
        Four values = sums[0];
        for (int each = filter; each < filter + 4; each++)
            values = values.Then(each < product.Filters ? Normalise(buffers, product, y, x, each, values.A, exponents) : 0);
        product.Write<TMath>(buffers, y, x, filter, values);
    }

    private static int Normalise(Buffers buffers, ProductArguments product, int y, int x, int filter, int dot, Strided exponents)
    {
        int value = Buffers.Read(buffers.Input, product.Input, y, x, filter),
            beta = buffers.Parameters[filter];
        return TMath.IsFixed
            ? FixedPoint.Gdn(
                value,
                dot,
                product.Exponent(buffers, exponents[0], 0, filter),
                ((long)beta << 16) + buffers.Parameters[product.Filters + filter],
                product.Inverse != 0
            )
            : FloatArithmetic.Gdn(value, FloatArithmetic.Real(TMath.Add(dot, beta)), product.Inverse != 0);
    }

    private static Four Squares(Buffers buffers, ProductArguments product, Row row, int channel)
    {
        Four values = DirectScheme<TMath>.Values(buffers, product, row, channel);
        int shift = row.Shifts.A;
        return new(Square(values.A, shift), Square(values.B, shift), Square(values.C, shift), Square(values.D, shift));
    }

    private static int Square(int value, int shift)
    {
        int mantissa = FixedPoint.Mantissa(value, shift);
        return TMath.IsFixed ? mantissa * mantissa : Scalar<TMath>.Multiply(value, value);
    }
}
