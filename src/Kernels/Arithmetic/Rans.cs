namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>
/// One lane of the latent's entropy coder, which is rANS (Duda 2013). The lanes of a group take turns with one sequence of bytes.
/// </summary>
internal static class Rans
{
    /// <summary>Frequencies sum to 2 to this power.</summary>
    public const int Bits = 16;

    public const int GroupLanes = 32,
        MostLanes = 4096;

    /// <summary>A value in a lower one of the <see cref="ScaleBins"/> is all but surely zero, and has no symbol.</summary>
    public const int FirstBin = 8;

    /// <summary>Between symbols, a state is at least this.</summary>
    public const uint Floor = 1 << 24;

    public static int Groups(int lanes) => (lanes + GroupLanes - 1) >> 5;

    /// <summary>Where a lane's run of a half's symbols starts. The first few runs are longer by one.</summary>
    /// <param name="lane">That after the last gives the end.</param>
    public static int RunStart(int lane, int lanes, int symbols) => lane * (symbols / lanes) + Math.Min(lane, symbols % lanes);

    /// <summary>Takes a symbol out of a lane's state, which then needs <see cref="Missing"/> bytes.</summary>
    /// <param name="tables">The words of <see cref="RansTables"/>.</param>
    /// <param name="hasTrellis">1 or 0. With a trellis, the result counts half steps.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Decode<TTables>(TTables tables, int bin, int hasTrellis, ref uint state, ref int register)
        where TTables : struct, ITables
    {
        int onTrellis = hasTrellis & (Trellis.FirstBin - 1 - bin) >> 31,
            parity = new Trellis(register).Parity & onTrellis,
            target = (int)(state & 0xFFFF),
            found = tables[((2 * bin + parity) << RansTables.GuideBits) + (target >> (Bits - RansTables.GuideBits))],
            interval = tables[found >> RansTables.SlotBits];
        while (target - (interval & 0xFFFF) >= interval >>> Bits)
        {
            found += RansTables.NextSlot;
            interval = tables[found >> RansTables.SlotBits];
        }
        state = Without(state, interval);
        int slot = found & ((1 << RansTables.SlotBits) - 1),
            symbol = (((slot >> 1) ^ -(slot & 1)) << hasTrellis) + parity;
        register += (new Trellis(register).After(symbol).State - register) & -onTrellis;
        return symbol;
    }

    /// <summary>A slot's start, with its size in the upper half.</summary>
    public static int Interval(int start, int end) => start | (end - start) << Bits;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Without(uint state, int interval) =>
        (uint)(interval >>> Bits) * (state >> Bits) + (state & 0xFFFF) - (uint)(interval & 0xFFFF);

    /// <summary>The bytes that a state takes in next, highest first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Missing(uint state) => (((int)(state >> 24) - 1) >>> 31) + (((int)(state >> 16) - 1) >>> 31);
}
