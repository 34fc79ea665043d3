using ILGPU;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// Winograd F(2x2, 3x3). A row is a 4x4 tile of the input, as 16 components. Some lanes take each column of four components, with
/// channels along them, so a thread loads eight taps for four results and keeps four shifts.
/// </summary>
internal readonly struct WinogradScheme<TMath> : IScheme
    where TMath : struct, IArithmetic
{
    public static int Components => 16;

    public static int BlocksPerThread => 4;

    public static Row Measure(Buffers buffers, ProductArguments product, int index, BlockShifts shifts)
    {
        Row row = product.Tile(index, 2);
        int column = ColumnOf(product);

        // A column combines two of the tile's: d0 - d2, d1 + d2, d2 - d1 or d1 - d3. Each hexadecimal digit names one.
        row.Taps = Taps(product, row.Y - 1, row.X - 1 + ((0x1210 >> (4 * column)) & 3));
        row.OtherTaps = Taps(product, row.Y - 1, row.X - 1 + ((0x3122 >> (4 * column)) & 3));
        if (!TMath.IsFixed)
            return row;
        long e0 = 0,
            e1 = 0,
            e2 = 0,
            e3 = 0;
        for (int c = 4 * product.Lane; c < row.Length; c += 4 * product.Lanes)
        {
            Sixteen values = Transform(buffers, product, row, c);
            e0 += values.A.Energy;
            e1 += values.B.Energy;
            e2 += values.C.Energy;
            e3 += values.D.Energy;
        }
        int block = 16 * (Group.IdxX >> product.LaneShift + 2) + column;
        shifts.Put(block, e0);
        shifts.Put(block + 4, e1);
        shifts.Put(block + 8, e2);
        shifts.Put(block + 12, e3);
        shifts.Settle(BlocksPerThread);
        row.Shifts = new Four(shifts[block], shifts[block + 4], shifts[block + 8], shifts[block + 12]);
        return row;
    }

    public static void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to)
    {
        int column = ColumnOf(product);
        for (int word = first + 4 * product.Lane; word < end; word += 4 * product.Lanes)
        {
            Sixteen words = default;
            int channel = TMath.IsFixed ? 2 * word : word;
            if (channel < row.Length)
            {
                words = Transform(buffers, product, row, channel);
                if (TMath.IsFixed)
                    words = Pairs(words, channel + 4 < row.Length ? Transform(buffers, product, row, channel + 4) : default, row.Shifts);
            }
            to.Put(column, word, words.A);
            to.Put(column + 4, word, words.B);
            to.Put(column + 8, word, words.C);
            to.Put(column + 12, word, words.D);
        }
    }

    public static void Finish(Buffers buffers, ProductArguments product, int index, int filter, FourSums sums, Strided exponents)
    {
        Line(buffers, product, 0, filter, sums, exponents, out WideFour<TMath> topLeft, out WideFour<TMath> topRight);
        Line(buffers, product, 1, filter, sums, exponents, out WideFour<TMath> bottomLeft, out WideFour<TMath> bottomRight);
        (topLeft, topRight) = (topLeft + bottomLeft, topRight + bottomRight);
        Line(buffers, product, 2, filter, sums, exponents, out WideFour<TMath> left, out WideFour<TMath> right);
        (topLeft, topRight) = (topLeft + left, topRight + right);
        (bottomLeft, bottomRight) = (bottomLeft - left, bottomRight - right);
        Line(buffers, product, 3, filter, sums, exponents, out left, out right);

        // Registers cannot be indexed, so the corners file past one copy of the epilogue.
        Four bias = Four.In(buffers.Parameters)[filter >> 2];
        var corners = new Sixteen
        {
            A = topLeft.WithBias(bias),
            B = topRight.WithBias(bias),
            C = (bottomLeft - left).WithBias(bias),
            D = (bottomRight - right).WithBias(bias),
        };
        Row row = product.Tile(index, 2);
        for (int corner = 0; corner < 4; corner++)
        {
            product.Write<TMath>(buffers, row.Y + (corner >> 1), row.X + (corner & 1), filter, corners.A);
            (corners.A, corners.B, corners.C) = (corners.B, corners.C, corners.D);
        }
    }

    private static int ColumnOf(ProductArguments product) => Group.IdxX >> product.LaneShift & 3;

    /// <summary>One line of <c>m A</c>.</summary>
    private static void Line(
        Buffers buffers,
        ProductArguments product,
        int line,
        int filter,
        FourSums sums,
        Strided exponents,
        out WideFour<TMath> left,
        out WideFour<TMath> right
    )
    {
        WideFour<TMath> second = WideFour<TMath>.Of(buffers, product, 4 * line + 1, filter, sums, exponents),
            third = WideFour<TMath>.Of(buffers, product, 4 * line + 2, filter, sums, exponents);
        left = WideFour<TMath>.Of(buffers, product, 4 * line, filter, sums, exponents) + second + third;
        right = second - third - WideFour<TMath>.Of(buffers, product, 4 * line + 3, filter, sums, exponents);
    }

    private static Sixteen Pairs(Sixteen low, Sixteen high, Four shifts) =>
        new()
        {
            A = Destination.Pairs(low.A, high.A, shifts.A),
            B = Destination.Pairs(low.B, high.B, shifts.B),
            C = Destination.Pairs(low.C, high.C, shifts.C),
            D = Destination.Pairs(low.D, high.D, shifts.D),
        };

    private static Four Taps(ProductArguments product, int top, int x) =>
        new(product.Tap(top, x), product.Tap(top + 1, x), product.Tap(top + 2, x), product.Tap(top + 3, x));

    /// <summary>This thread's column of <c>B^T d B</c> for four channels, of which the first lies within the row.</summary>
    private static Sixteen Transform(Buffers buffers, ProductArguments product, Row row, int channel)
    {
        Sixteen first = Load(buffers, product, row.Taps, channel),
            second = Load(buffers, product, row.OtherTaps, channel);
        int sign = ColumnOf(product) == 1 ? 1 : -1;
        Four d0 = first.A.Plus<TMath>(sign, second.A),
            d1 = first.B.Plus<TMath>(sign, second.B),
            d2 = first.C.Plus<TMath>(sign, second.C),
            d3 = first.D.Plus<TMath>(sign, second.D);
        return new()
        {
            A = d0.Minus<TMath>(d2),
            B = d1.Plus<TMath>(1, d2),
            C = d2.Minus<TMath>(d1),
            D = d1.Minus<TMath>(d3),
        };
    }

    /// <summary>Four channels at each of four taps.</summary>
    private static Sixteen Load(Buffers buffers, ProductArguments product, Four taps, int channel)
    {
        Sixteen values = default;
        if (product.ReadsFours != 0)
        {
            InputChannel all = product.Channel(buffers, channel);
            values.A = all.ReadFour(buffers, taps.A);
            values.B = all.ReadFour(buffers, taps.B);
            values.C = all.ReadFour(buffers, taps.C);
            values.D = all.ReadFour(buffers, taps.D);
            return values;
        }
        for (int each = channel; each < channel + 4; each++)
        {
            int absent = each < product.Length ? 0 : -1;
            InputChannel one = product.Channel(buffers, each & ~absent);
            values.A = values.A.Then(one.Read(buffers, taps.A | absent));
            values.B = values.B.Then(one.Read(buffers, taps.B | absent));
            values.C = values.C.Then(one.Read(buffers, taps.C | absent));
            values.D = values.D.Then(one.Read(buffers, taps.D | absent));
        }
        return values;
    }
}
