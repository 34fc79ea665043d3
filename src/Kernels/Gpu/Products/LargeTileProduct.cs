using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Arithmetic.LargeTile;
using static Mlic.Native.Kernels.Gpu.Groups;
using static Mlic.Native.Kernels.Gpu.Products.ProductArguments;

namespace Mlic.Native.Kernels.Gpu.Products;

/// <summary>
/// The two ends of a <see cref="StagedProduct"/> of <see cref="LargeTile"/>s. There is no fused form, whose sums of 36 components would
/// fill shared memory. A group gathers one tile, with a thread for each of 64 channels at a time. It goes over the channels three times,
/// from the first-level cache: for the inputs' shift, for the blocks' shifts, and for the mantissas.
/// </summary>
internal static class LargeTileProduct
{
    public const int Threads = 2 * Lanes;

    /// <summary>Of a component in shared memory. It is odd, so that threads that add up a component each read different banks.</summary>
    private const int Pitch = Threads + 1;

    public static void Gather(Buffers buffers, ProductArguments product)
    {
        ArrayView<long> scratch = SharedMemory.Allocate<long>(Threads);
        ArrayView<int> values = SharedMemory.Allocate<int>(Components * Pitch);
        ArrayView<int> taps = SharedMemory.Allocate<int>(Components), shifts = SharedMemory.Allocate<int>(Components);
        int index = Grid.IdxX, thread = Group.IdxX, words = product.Steps * WordsPerStep, magnitudes = 0;
        Row row = product.Tile(index, Side);
        if (thread < Components)
            taps[thread] = product.Tap(row.Y - 1 + thread / Taps, row.X - 1 + thread % Taps);
        Group.Barrier();

        for (int channel = thread; channel < row.Length; channel += Threads)
        {
            InputChannel input = product.Channel(buffers, channel);
            for (int tap = 0; tap < Components; tap++)
                magnitudes |= Math.Abs(input.Read(buffers, taps[tap]));
        }
        int shift = InputShift((int)Reduce<Largest<FixedArithmetic>>(scratch, magnitudes, thread, Threads));

        long energy = 0;
        for (int first = 0; first < words; first += Lanes)
        {
            Transform(buffers, product, row, 2 * first + thread, shift, taps, values);
            Group.Barrier();
            for (int slot = 0; thread < Components & slot < Threads; slot++)
                energy += FixedPoint.Energy(values[thread * Pitch + slot]);
            Group.Barrier();
        }
        if (thread < Components)
        {
            int blockShift = shifts[thread] = FixedPoint.BlockShift(energy);
            buffers.Work[product.Exponents + index * Components + thread] = blockShift + shift;
        }

        int stepPitch = product.PaddedRows * WordsPerStep;
        var to = new Destination(buffers.Work, index * WordsPerStep, stepPitch, product.Steps * stepPitch);
        for (int first = 0; first < words; first += Lanes)
        {
            Transform(buffers, product, row, 2 * first + thread, shift, taps, values);
            Group.Barrier();
            for (int component = WarpIndex; component < Components & first + Lane < words; component += Threads / Lanes)
            {
                int low = values[component * Pitch + Slot(2 * Lane)], high = values[component * Pitch + Slot(2 * Lane + 1)];
                to.Put(component, first + Lane, Destination.Pair(low, high, shifts[component]));
            }
            Group.Barrier();
        }
    }

    /// <summary>A thread for each tile and filter.</summary>
    public static void Finish(Buffers buffers, ProductArguments product)
    {
        int index = (int)ThreadIndex / product.Filters, filter = (int)ThreadIndex - index * product.Filters, largest = 0;
        if (index >= product.Rows)
            return;
        for (int component = 0; component < Components; component++)
            largest = Math.Max(largest, buffers.Work[product.Exponents + index * Components + component]);
        int unit = product.Exponent(buffers, largest + Headroom, Components, filter), bias = buffers.Parameters[filter];

        // Registers cannot be indexed, so lines and outputs file past one copy of each loop's body.
        Six m0 = default, m1 = default, m2 = default, m3 = default, m4 = default, m5 = default;
        for (int first = 0; first < Components; first += Taps)
        {
            var terms = new Six(
                Term(buffers, product, index, filter, first, unit),
                Term(buffers, product, index, filter, first + 1, unit),
                Term(buffers, product, index, filter, first + 2, unit),
                Term(buffers, product, index, filter, first + 3, unit),
                Term(buffers, product, index, filter, first + 4, unit),
                Term(buffers, product, index, filter, first + 5, unit)
            );
            (m0, m1, m2, m3, m4, m5) = (m1, m2, m3, m4, m5, Fold(terms));
        }
        Row row = product.Tile(index, Side);
        for (int x = row.X; x < row.X + Side; x++)
        {
            Six column = Fold(new Six(m0.A, m1.A, m2.A, m3.A, m4.A, m5.A));
            for (int y = row.Y; y < row.Y + Side; y++, column = Rest(column))
                product.Write<FixedArithmetic>(buffers, y, x, filter, Output(column.A, unit, bias));
            (m0, m1, m2, m3, m4, m5) = (Rest(m0), Rest(m1), Rest(m2), Rest(m3), Rest(m4), Rest(m5));
        }
    }

    private static Six Rest(Six outputs) => new(outputs.B, outputs.C, outputs.D, 0, 0, 0);

    private static int Term(Buffers buffers, ProductArguments product, int index, int filter, int component, int unit) =>
        LargeTile.Term(
            buffers.Work[product.Sums + (component * product.Rows + index) * product.PaddedFilters + filter],
            unit - product.Exponent(buffers, buffers.Work[product.Exponents + index * Components + component], component, filter)
        );

    /// <summary>A channel's place in a component. No bank is hit twice by neighbouring channels, nor by every other one.</summary>
    private static int Slot(int channel) => (channel >> 1) ^ ((channel & 1) * 48);

    /// <summary>Puts a channel's components into shared memory, by way of the same words.</summary>
    private static void Transform(
        Buffers buffers,
        ProductArguments product,
        Row row,
        int channel,
        int shift,
        ArrayView<int> taps,
        ArrayView<int> values
    )
    {
        int present = channel < row.Length ? -1 : 0, slot = Slot(Group.IdxX);
        InputChannel input = product.Channel(buffers, channel & present);
        for (int tap = 0; tap < Components; tap++)
            values[tap * Pitch + slot] = (input.Read(buffers, taps[tap]) >> shift) & present;
        for (int line = 0; line < Taps; line++)
            SpreadInPlace(values, slot + line * Taps * Pitch, Pitch);
        for (int line = 0; line < Taps; line++)
            SpreadInPlace(values, slot + line * Pitch, Taps * Pitch);
    }

    private static void SpreadInPlace(ArrayView<int> values, int at, int pitch)
    {
        var d = new Strided(values, at, pitch);
        Six line = Spread(new Six(d[0], d[1], d[2], d[3], d[4], d[5]));
        values[at] = line.A;
        values[at + pitch] = line.B;
        values[at + 2 * pitch] = line.C;
        values[at + 3 * pitch] = line.D;
        values[at + 4 * pitch] = line.E;
        values[at + 5 * pitch] = line.F;
    }
}
