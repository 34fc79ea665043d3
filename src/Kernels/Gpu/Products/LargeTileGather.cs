using ILGPU;
using ILGPU.Runtime;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Arithmetic.LargeTile;
using static Mlic.Native.Kernels.Gpu.Products.ProductArguments;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// The first launch of a <see cref="StagedProduct"/> of <see cref="LargeTile"/>s. There is no fused form, whose sums of 36 components would
/// fill shared memory. A group takes one tile. For four channels at a time, a thread spreads one of its rows, and then one of its columns.
/// It goes over the channels twice, from the first-level cache: for the blocks' shifts, and for the mantissas.
/// </summary>
internal static class LargeTileGather
{
    public const int Threads = Taps * Fours;

    /// <summary>The threads that share a line.</summary>
    private const int Fours = 16;

    /// <summary>Of a block's parts. It is odd, so that the threads that add up a block each read different banks.</summary>
    private const int Pitch = Fours + 1;

    private static int Line => Group.IdxX >> 4;

    private static int Lane => Group.IdxX & (Fours - 1);

    public static void Run(Buffers buffers, ProductArguments product)
    {
        ArrayView<long> parts = SharedMemory.Allocate<long>((Components + Taps) * Pitch);
        ArrayView<int> shifts = SharedMemory.Allocate<int>(Components + Taps);
        ArrayView<Four> rows = Four.In(SharedMemory.Allocate<int>(4 * Components * Fours));
        Row row = product.Tile(Grid.IdxX, Side);
        if (row.Length == 0)
            return;
        int y = row.Y - 1 + Line,
            x = row.X;
        var taps = new Six(
            product.Tap(y, x - 1),
            product.Tap(y, x),
            product.Tap(y, x + 1),
            product.Tap(y, x + 2),
            product.Tap(y, x + 3),
            product.Tap(y, x + 4)
        );

        // Few tiles have inputs large enough to need a shift, so it is first taken for zero.
        Measure(buffers, product, taps, 0, rows, parts, shifts);
        int magnitudes = 0;
        for (int line = 0; line < Taps; line++)
            magnitudes |= shifts[Components + line];
        int shift = InputShift(magnitudes);
        if (shift > 0)
            Measure(buffers, product, taps, shift, rows, parts, shifts);
        if (Group.IdxX < Components)
            buffers.Work[product.Exponents + Grid.IdxX * Components + Group.IdxX] = shifts[Group.IdxX] + shift;

        const int FoursPerStep = WordsPerStep / 2;
        ArrayView<long> mantissas = buffers.Work.AsAligned(16).Cast<long>();
        int componentPitch = product.Steps * product.PaddedRows * FoursPerStep;
        for (int first = 0; first < product.Steps * FoursPerStep; first += Fours)
        {
            int four = first + Lane,
                at = Line * componentPitch + ((four >> 3) * product.PaddedRows + Grid.IdxX) * FoursPerStep + (four & (FoursPerStep - 1));
            SixFours column = Transform(buffers, product, taps, 4 * four, shift, rows, ref magnitudes);
            if (four >= product.Steps * FoursPerStep)
                continue;
            mantissas[at] = Mantissas(column.A, shifts[Line]);
            mantissas[at + Taps * componentPitch] = Mantissas(column.B, shifts[Line + Taps]);
            mantissas[at + 2 * Taps * componentPitch] = Mantissas(column.C, shifts[Line + 2 * Taps]);
            mantissas[at + 3 * Taps * componentPitch] = Mantissas(column.D, shifts[Line + 3 * Taps]);
            mantissas[at + 4 * Taps * componentPitch] = Mantissas(column.E, shifts[Line + 4 * Taps]);
            mantissas[at + 5 * Taps * componentPitch] = Mantissas(column.F, shifts[Line + 5 * Taps]);
        }
    }

    private static long Mantissas(Four values, int shift) =>
        (uint)Destination.Pair(values.A, values.B, shift) | (long)Destination.Pair(values.C, values.D, shift) << 32;

    /// <summary>Finds each component's shift, and after those each row's magnitudes, ORed together.</summary>
    private static void Measure(
        Buffers buffers,
        ProductArguments product,
        Six taps,
        int shift,
        ArrayView<Four> rows,
        ArrayView<long> parts,
        ArrayView<int> shifts
    )
    {
        long a = 0,
            b = 0,
            c = 0,
            d = 0,
            e = 0,
            f = 0;
        int magnitudes = 0;
        for (int first = 0; first < product.Length; first += 4 * Fours)
        {
            SixFours column = Transform(buffers, product, taps, first + 4 * Lane, shift, rows, ref magnitudes);
            a += column.A.Energy;
            b += column.B.Energy;
            c += column.C.Energy;
            d += column.D.Energy;
            e += column.E.Energy;
            f += column.F.Energy;
        }
        int own = Line * Pitch + Lane;
        parts[own] = a;
        parts[own + Taps * Pitch] = b;
        parts[own + 2 * Taps * Pitch] = c;
        parts[own + 3 * Taps * Pitch] = d;
        parts[own + 4 * Taps * Pitch] = e;
        parts[own + 5 * Taps * Pitch] = f;
        parts[own + Components * Pitch] = magnitudes;
        Group.Barrier();
        if (Group.IdxX < Components + Taps)
        {
            long sum = 0,
                any = 0;
            for (int part = 0; part < Fours; part++)
            {
                sum += parts[Group.IdxX * Pitch + part];
                any |= parts[Group.IdxX * Pitch + part];
            }
            shifts[Group.IdxX] = Group.IdxX < Components ? FixedPoint.BlockShift(sum) : (int)any;
        }
        Group.Barrier();
    }

    /// <summary>This thread's column of components, for four channels. All threads of the group call it.</summary>
    private static SixFours Transform(
        Buffers buffers,
        ProductArguments product,
        Six taps,
        int channel,
        int shift,
        ArrayView<Four> rows,
        ref int magnitudes
    )
    {
        SixFours line = Load(buffers, product, taps, channel);
        magnitudes |=
            Magnitudes(line.A) | Magnitudes(line.B) | Magnitudes(line.C) | Magnitudes(line.D) | Magnitudes(line.E) | Magnitudes(line.F);
        line = Spread(line, shift);
        int own = Line * Taps * Fours + Lane;
        rows[own] = line.A;
        rows[own + Fours] = line.B;
        rows[own + 2 * Fours] = line.C;
        rows[own + 3 * Fours] = line.D;
        rows[own + 4 * Fours] = line.E;
        rows[own + 5 * Fours] = line.F;
        Group.Barrier();
        own = Group.IdxX;
        line = new(
            rows[own],
            rows[own + Threads],
            rows[own + 2 * Threads],
            rows[own + 3 * Threads],
            rows[own + 4 * Threads],
            rows[own + 5 * Threads]
        );
        Group.Barrier();
        return Spread(line, 0);
    }

    /// <summary>Beyond the row's channels, all are zero.</summary>
    private static SixFours Load(Buffers buffers, ProductArguments product, Six taps, int channel)
    {
        SixFours values = default;
        if (product.ReadsFours != 0 & channel < product.Length)
        {
            InputChannel all = product.Channel(buffers, channel);
            return new(
                all.ReadFour(buffers, taps.A),
                all.ReadFour(buffers, taps.B),
                all.ReadFour(buffers, taps.C),
                all.ReadFour(buffers, taps.D),
                all.ReadFour(buffers, taps.E),
                all.ReadFour(buffers, taps.F)
            );
        }
        for (int each = channel; channel < product.Length & each < channel + 4; each++)
        {
            int absent = each < product.Length ? 0 : -1;
            InputChannel one = product.Channel(buffers, each & ~absent);
            values = new(
                values.A.Then(one.Read(buffers, taps.A | absent)),
                values.B.Then(one.Read(buffers, taps.B | absent)),
                values.C.Then(one.Read(buffers, taps.C | absent)),
                values.D.Then(one.Read(buffers, taps.D | absent)),
                values.E.Then(one.Read(buffers, taps.E | absent)),
                values.F.Then(one.Read(buffers, taps.F | absent))
            );
        }
        return values;
    }

    private static int Magnitudes(Four values) => Math.Abs(values.A) | Math.Abs(values.B) | Math.Abs(values.C) | Math.Abs(values.D);

    /// <summary><see cref="LargeTile.Spread"/> for four channels, once they have lost some bits.</summary>
    private static SixFours Spread(SixFours d, int shift)
    {
        Six a = Spread(d.A.A, d.B.A, d.C.A, d.D.A, d.E.A, d.F.A, shift),
            b = Spread(d.A.B, d.B.B, d.C.B, d.D.B, d.E.B, d.F.B, shift),
            c = Spread(d.A.C, d.B.C, d.C.C, d.D.C, d.E.C, d.F.C, shift),
            e = Spread(d.A.D, d.B.D, d.C.D, d.D.D, d.E.D, d.F.D, shift);
        return new(
            new(a.A, b.A, c.A, e.A),
            new(a.B, b.B, c.B, e.B),
            new(a.C, b.C, c.C, e.C),
            new(a.D, b.D, c.D, e.D),
            new(a.E, b.E, c.E, e.E),
            new(a.F, b.F, c.F, e.F)
        );
    }

    private static Six Spread(int a, int b, int c, int d, int e, int f, int shift) =>
        LargeTile.Spread(new(a >> shift, b >> shift, c >> shift, d >> shift, e >> shift, f >> shift));

    private readonly struct SixFours(Four a, Four b, Four c, Four d, Four e, Four f)
    {
        public readonly Four A = a,
            B = b,
            C = c,
            D = d,
            E = e,
            F = f;
    }
}
