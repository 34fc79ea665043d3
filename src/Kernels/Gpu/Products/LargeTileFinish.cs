using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Arithmetic.LargeTile;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>The last launch of a <see cref="StagedProduct"/> of <see cref="LargeTile"/>s.</summary>
internal static class LargeTileFinish
{
    /// <summary>A thread for each tile and four filters.</summary>
    public static void Run(Buffers buffers, ProductArguments product)
    {
        int fours = product.Filters + 3 >> 2,
            index = (int)ThreadIndex / fours,
            filter = 4 * ((int)ThreadIndex - index * fours),
            largest = 0;
        if (index >= product.Rows)
            return;
        for (int four = 0; four < Components / 4; four++)
        {
            Four exponents = Four.In(buffers.Work)[(product.Exponents + index * Components >> 2) + four];
            largest = Math.Max(Math.Max(largest, Math.Max(exponents.A, exponents.B)), Math.Max(exponents.C, exponents.D));
        }
        Four fewest = product.FractionsOf(buffers, Components, filter),
            bias = Four.In(buffers.Parameters)[filter >> 2];
        largest += Headroom;
        var units = new Four(largest - fewest.A, largest - fewest.B, largest - fewest.C, largest - fewest.D);
        Sixteen m0 = Line(buffers, product, index, filter, 0, units),
            m1 = Line(buffers, product, index, filter, Taps, units),
            m2 = Line(buffers, product, index, filter, 2 * Taps, units),
            m3 = Line(buffers, product, index, filter, 3 * Taps, units),
            m4 = Line(buffers, product, index, filter, 4 * Taps, units),
            m5 = Line(buffers, product, index, filter, 5 * Taps, units);

        // Registers cannot be indexed, so the outputs file past one copy of the epilogue.
        Row row = product.Tile(index, Side);
        for (int x = row.X; x < row.X + Side; x++)
        {
            Sixteen column = Fold(m0.A, m1.A, m2.A, m3.A, m4.A, m5.A);
            for (int y = row.Y; y < row.Y + Side; y++, column = Rest(column))
            {
                Four sums = column.A;
                var outputs = new Four(
                    Output(sums.A, units.A, bias.A),
                    Output(sums.B, units.B, bias.B),
                    Output(sums.C, units.C, bias.C),
                    Output(sums.D, units.D, bias.D)
                );
                product.Write<FixedArithmetic>(buffers, y, x, filter, outputs);
            }
            (m0, m1, m2, m3, m4, m5) = (Rest(m0), Rest(m1), Rest(m2), Rest(m3), Rest(m4), Rest(m5));
        }
    }

    private static Sixteen Rest(Sixteen outputs) => outputs with { A = outputs.B, B = outputs.C, C = outputs.D };

    /// <summary>Folds the six components from one on.</summary>
    private static Sixteen Line(Buffers buffers, ProductArguments product, int index, int filter, int first, Four units) =>
        Fold(
            Terms(buffers, product, index, filter, first, units),
            Terms(buffers, product, index, filter, first + 1, units),
            Terms(buffers, product, index, filter, first + 2, units),
            Terms(buffers, product, index, filter, first + 3, units),
            Terms(buffers, product, index, filter, first + 4, units),
            Terms(buffers, product, index, filter, first + 5, units)
        );

    private static Four Terms(Buffers buffers, ProductArguments product, int index, int filter, int component, Four units)
    {
        Four sums = Four.In(buffers.Work)[product.Sums + (component * product.Rows + index) * product.PaddedFilters + filter >> 2],
            fractions = product.FractionsOf(buffers, component, filter);
        int exponent = buffers.Work[product.Exponents + index * Components + component];
        return new(
            Term(sums.A, units.A + fractions.A - exponent),
            Term(sums.B, units.B + fractions.B - exponent),
            Term(sums.C, units.C + fractions.C - exponent),
            Term(sums.D, units.D + fractions.D - exponent)
        );
    }

    /// <summary><see cref="LargeTile.Fold"/> for four filters.</summary>
    private static Sixteen Fold(Four a, Four b, Four c, Four d, Four e, Four f)
    {
        Six first = LargeTile.Fold(new(a.A, b.A, c.A, d.A, e.A, f.A)),
            second = LargeTile.Fold(new(a.B, b.B, c.B, d.B, e.B, f.B)),
            third = LargeTile.Fold(new(a.C, b.C, c.C, d.C, e.C, f.C)),
            fourth = LargeTile.Fold(new(a.D, b.D, c.D, d.D, e.D, f.D));
        return new()
        {
            A = new(first.A, second.A, third.A, fourth.A),
            B = new(first.B, second.B, third.B, fourth.B),
            C = new(first.C, second.C, third.C, fourth.C),
            D = new(first.D, second.D, third.D, fourth.D),
        };
    }
}
