namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>
/// The distributions of the latent's symbols, for each of the <see cref="ScaleBins"/> and each parity. A predicted scale is itself
/// uncertain, so from <see cref="Trellis.FirstBin"/> on, a sixteenth of the mass lies in a Gaussian that is twice as wide.
/// </summary>
/// <remarks>
/// The words begin with a guide for each table: for each value of a target's top bits, the first slot that it can lie in, below the place
/// of that slot's <see cref="Rans.Interval"/>. The intervals follow, for the symbols 0, -1, 1, -2, 2, ...
/// </remarks>
internal readonly struct RansTables : ITables
{
    public const int GuideBits = 7,
        SlotBits = 12,
        NextSlot = (1 << SlotBits) + 1;

    private static readonly int[] Radii = new int[ScaleBins.Count];

    public static readonly int[] Words = Build();

    public int this[int index] => Words[index];

    /// <summary>The largest size of a symbol that a bin's tables have.</summary>
    public static int Radius(int bin) => Radii[bin];

    /// <param name="parity">The symbol n stands for n + parity / 2 steps.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Interval(int bin, int parity, int symbol) =>
        Words[(Words[(2 * bin + parity) << GuideBits] >> SlotBits) + ((symbol << 1) ^ (symbol >> 31))];

    private static int[] Build()
    {
        int next = 2 * ScaleBins.Count << GuideBits,
            length = next;
        for (int bin = 0; bin < ScaleBins.Count; bin++)
            length += 2 * (2 * (Radii[bin] = (6 * Scale(bin) >> FixedPoint.FractionBits) + 3) + 1);
        var words = new int[length];
        for (int table = 0; table < 2 * ScaleBins.Count; table++)
            next = Fill(words, table, next);
        return words;
    }

    /// <summary>That in the middle of a bin, in Q16.16.</summary>
    private static int Scale(int bin) => (int)(ScaleBins.Centre(bin) * FixedPoint.One);

    /// <summary>Returns where the next table's intervals go. Those of the slots so far always cover one range of values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Fill(int[] words, int table, int first)
    {
        int bin = table >> 1,
            slots = 2 * Radii[bin] + 1,
            main = NormalTails.Inverse(bin < Trellis.FirstBin ? Scale(bin) : 15 * Scale(bin) >> 4),
            wide = bin < Trellis.FirstBin ? main : main >> 1;
        long Below(int symbol)
        {
            long edge = (2L * symbol + (table & 1) - 1) * FixedPoint.One / 2;
            return 15L * NormalTails.Below(edge, main) + NormalTails.Below(edge, wide);
        }
        long low = Below(0),
            high = low;
        for (int slot = 0, start = 0, guide = 0; slot < slots; slot++)
        {
            if (slot % 2 == 0)
                high = Below(slot / 2 + 1);
            else
                low = Below(-slot / 2 - 1);
            int end =
                slot + 1 < slots ? slot + 1 + (int)((high - low) * ((1 << Rans.Bits) - slots) >> (NormalTails.Bits + 4)) : 1 << Rans.Bits;
            words[first + slot] = Rans.Interval(start, end);
            for (start = end; guide << (Rans.Bits - GuideBits) < end; guide++)
                words[(table << GuideBits) + guide] = (first + slot) << SlotBits | slot;
        }
        return first + slots;
    }
}
