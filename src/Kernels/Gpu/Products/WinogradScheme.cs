using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// Winograd F(2x2, 3x3). A row is a 4x4 tile of the input, as 16 components. Eight lanes of a warp take each column of four
/// components, with channels along them, so a thread loads eight taps for four results and keeps four shifts.
/// </summary>
internal readonly struct WinogradScheme<TMath> : IScheme
    where TMath : struct, IArithmetic
{
    /// <summary>A component's eight partial energies, padded so that the threads that add them up read different banks.</summary>
    private const int EnergyPitch = 9;

    public static int Components => 16;

    private static int Column => Lane >> 3;

    public static Row Measure(Buffers buffers, ProductArguments product, int index, ArrayView<long> scratch, ArrayView<int> exponents)
    {
        Row row = product.Tile(index, 2);

        // A column combines two of the tile's: d0 - d2, d1 + d2, d2 - d1 or d1 - d3. Each hexadecimal digit names one.
        row.Taps = Taps(product, row.Y - 1, row.X - 1 + ((0x1210 >> (4 * Column)) & 3));
        row.OtherTaps = Taps(product, row.Y - 1, row.X - 1 + ((0x3122 >> (4 * Column)) & 3));
        if (!TMath.IsFixed)
            return row;
        long e0 = 0,
            e1 = 0,
            e2 = 0,
            e3 = 0;
        for (int c = Lane & 7; c < row.Length; c += 8)
        {
            Four values = Transform(buffers, product, row, c);
            e0 += FixedPoint.Energy(values.A);
            e1 += FixedPoint.Energy(values.B);
            e2 += FixedPoint.Energy(values.C);
            e3 += FixedPoint.Energy(values.D);
        }
        int block = 16 * WarpIndex + Column,
            mine = block * EnergyPitch + (Lane & 7);
        scratch[mine] = e0;
        scratch[mine + 4 * EnergyPitch] = e1;
        scratch[mine + 8 * EnergyPitch] = e2;
        scratch[mine + 12 * EnergyPitch] = e3;
        Group.Barrier();
        if (Group.IdxX < 16 * IScheme.Rows)
        {
            long energy = 0;
            for (int i = 0; i < 8; i++)
                energy += scratch[Group.IdxX * EnergyPitch + i];
            exponents[Group.IdxX] = FixedPoint.BlockShift(energy);
        }
        Group.Barrier();
        row.Shifts = new Four(exponents[block], exponents[block + 4], exponents[block + 8], exponents[block + 12]);
        return row;
    }

    public static void Gather(Buffers buffers, ProductArguments product, Row row, int first, int end, Destination to)
    {
        for (int word = first + (Lane & 7); word < end; word += 8)
        {
            Four words = Transform(buffers, product, row, TMath.IsFixed ? 2 * word : word);
            if (TMath.IsFixed)
            {
                Four odd = Transform(buffers, product, row, 2 * word + 1);
                words = new Four(
                    Destination.Pair(words.A, odd.A, row.Shifts.A),
                    Destination.Pair(words.B, odd.B, row.Shifts.B),
                    Destination.Pair(words.C, odd.C, row.Shifts.C),
                    Destination.Pair(words.D, odd.D, row.Shifts.D)
                );
            }
            to.Put(Column, word, words.A);
            to.Put(Column + 4, word, words.B);
            to.Put(Column + 8, word, words.C);
            to.Put(Column + 12, word, words.D);
        }
    }

    public static void Finish(Buffers buffers, ProductArguments product, int index, int filter, Strided sums, Strided exponents)
    {
        Sum topLeft = default,
            topRight = default,
            bottomLeft = default,
            bottomRight = default;
        for (int line = 0; line < 4; line++)
        {
            Sum m0 = Term(buffers, product, 4 * line, filter, sums, exponents),
                m1 = Term(buffers, product, 4 * line + 1, filter, sums, exponents);
            Sum m2 = Term(buffers, product, 4 * line + 2, filter, sums, exponents),
                m3 = Term(buffers, product, 4 * line + 3, filter, sums, exponents);
            Sum left = TMath.Add(TMath.Add(m0, m1), m2),
                right = Add(m1, -1, TMath.Add(m2, m3));
            int top = line < 3 ? 1 : 0,
                bottom = line < 2 ? line : -1;
            (topLeft, topRight) = (Add(topLeft, top, left), Add(topRight, top, right));
            (bottomLeft, bottomRight) = (Add(bottomLeft, bottom, left), Add(bottomRight, bottom, right));
        }

        // Registers cannot be indexed, so the corners file past one copy of the epilogue.
        int bias = buffers.Parameters[filter];
        Row row = product.Tile(index, 2);
        for (int corner = 0; corner < 4; corner++)
        {
            int value = TMath.IsFixed ? FixedPoint.Saturate(topLeft.Whole + bias) : TMath.Add(FloatArithmetic.Word(topLeft.Real), bias);
            product.Write<TMath>(buffers, row.Y + (corner >> 1), row.X + (corner & 1), filter, value);
            (topLeft, topRight, bottomLeft) = (topRight, bottomLeft, bottomRight);
        }
    }

    private static Sum Add(Sum a, int sign, Sum b) =>
        TMath.IsFixed ? new Sum { Whole = a.Whole + sign * b.Whole } : new Sum { Real = a.Real + sign * b.Real };

    private static Sum Term(Buffers buffers, ProductArguments product, int component, int filter, Strided sums, Strided exponents) =>
        TMath.IsFixed
            ? new Sum { Whole = FixedPoint.Rescale(sums[component], product.Exponent(buffers, exponents[component], component, filter)) }
            : new Sum { Real = FloatArithmetic.Real(sums[component]) };

    private static Four Taps(ProductArguments product, int top, int x) =>
        new(product.Tap(top, x), product.Tap(top + 1, x), product.Tap(top + 2, x), product.Tap(top + 3, x));

    /// <summary>This thread's column of <c>B^T d B</c>.</summary>
    private static Four Transform(Buffers buffers, ProductArguments product, Row row, int channel)
    {
        int present = channel < row.Length ? -1 : 0;
        InputChannel input = product.Channel(buffers, channel & present);
        int d0 = Across(buffers, input, row.Taps.A, row.OtherTaps.A) & present,
            d1 = Across(buffers, input, row.Taps.B, row.OtherTaps.B) & present;
        int d2 = Across(buffers, input, row.Taps.C, row.OtherTaps.C) & present,
            d3 = Across(buffers, input, row.Taps.D, row.OtherTaps.D) & present;
        return new Four(TMath.Subtract(d0, d2), Plus(d1, d2), TMath.Subtract(d2, d1), TMath.Subtract(d1, d3));
    }

    private static int Across(Buffers buffers, InputChannel input, int tap, int otherTap)
    {
        int a = input.Read(buffers, tap),
            b = input.Read(buffers, otherTap),
            sign = Column == 1 ? 1 : -1;
        return TMath.IsFixed ? a + sign * b : FloatArithmetic.Word(FloatArithmetic.Real(a) + sign * FloatArithmetic.Real(b));
    }

    private static int Plus(int a, int b) => TMath.IsFixed ? a + b : TMath.Add(a, b);
}
