using System.Runtime.CompilerServices;
using static Mlic.Native.Entropy.RangeEncoder;

namespace Mlic.Native.Entropy;

/// <summary>
/// Reads what <see cref="RangeEncoder"/> wrote. Any bytes at all decode to some symbols; checksums tell whether they are right.
/// </summary>
internal sealed class RangeDecoder
{
    private byte[] bytes = [];
    private int length;
    private ulong code,
        range;

    /// <summary>The bytes drawn into the window so far, including zeros from past the end.</summary>
    public long Consumed { get; private set; }

    /// <summary>How far the window reaches past the end. A whole stream ends with exactly <see cref="WindowBytes"/> - 1.</summary>
    public long Overrun => Consumed - length;

    public void Reset(ReadOnlySpan<byte> stream)
    {
        if (bytes.Length < stream.Length)
            bytes = new byte[stream.Length];
        stream.CopyTo(bytes);
        (length, Consumed, code, range) = (stream.Length, 0, 0, Window);
        for (int i = 0; i < WindowBytes; i++)
            ShiftIn();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Decode(FrequencyTable table)
    {
        int[] cumulative = table.Cumulative;
        ulong unit = range >> FrequencyTable.Bits;

        // Most symbols are zero, which needs neither a division nor a search.
        int slot = 0;
        if (code >= unit * (uint)cumulative[1])
            slot = table.Find(code / unit);
        Narrow(unit, (uint)cumulative[slot], (uint)(cumulative[slot + 1] - cumulative[slot]));
        return FrequencyTable.Unzigzag(slot == table.Escape ? (uint)slot + DecodeExcess() : (uint)slot);
    }

    public int Decode(in Mixture mixture)
    {
        ulong unit = range >> FrequencyTable.Bits;
        int slot = mixture.Find(code / unit),
            start = mixture.Cumulative(slot);
        Narrow(unit, (uint)start, (uint)(mixture.Cumulative(slot + 1) - start));
        return slot == mixture.Escape ? FrequencyTable.Unzigzag((uint)slot + DecodeExcess()) : slot - mixture.Radius;
    }

    public uint DecodeBits(int count)
    {
        ulong unit = range >> count;
        uint value = (uint)Math.Min(code / unit, (1UL << count) - 1);
        Narrow(unit, value, 1);
        return value;
    }

    /// <inheritdoc cref="RangeEncoder.EncodeBit"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int DecodeBit(int probability)
    {
        ulong unit = range >> 16;
        bool bit = code < unit * (uint)probability;
        Narrow(unit, bit ? 0 : (uint)probability, (uint)(bit ? probability : 65536 - probability));
        return bit ? 1 : 0;
    }

    public uint DecodeExcess()
    {
        int bits = 0;
        while (bits < 32 && DecodeBits(1) == 1)
            bits++;
        uint value = 1;
        for (; bits > 0; bits--)
            value = value << 1 | DecodeBits(1);
        return value - 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Narrow(ulong unit, uint start, uint size)
    {
        code -= unit * start;
        range = unit * size;
        for (; range < Bottom; range <<= 8)
            ShiftIn();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ShiftIn()
    {
        code = code << 8 | (Consumed < length ? bytes[Consumed] : 0u);
        Consumed++;
    }
}
