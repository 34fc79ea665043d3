using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Entropy;

/// <summary>
/// A range coder with a 56-bit window, for what the host decodes in one sequence. It writes in the order that the decoder reads, so a
/// distribution may adapt and no symbols are buffered.
/// </summary>
internal sealed class RangeEncoder
{
    public const int WindowBytes = 7;
    public const ulong Window = 1UL << (8 * WindowBytes);

    /// <summary>A byte is shifted out whenever the range falls below this.</summary>
    public const ulong Bottom = Window >> 8;

    private byte[] bytes = new byte[1 << 16];
    private int length;
    private ulong low,
        range = Window;

    /// <summary>The bytes written so far.</summary>
    public int Length => length;

    /// <summary>The bits spent so far, to within one.</summary>
    public double Bits => 8.0 * length + BitOperations.LeadingZeroCount(range);

    public void Reset() => (length, low, range) = (0, 0, Window);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Encode(int value, FrequencyTable table)
    {
        int[] cumulative = table.Cumulative;
        int slot = (int)Math.Min(FrequencyTable.Zigzag(value), (uint)table.Escape);
        Narrow((uint)cumulative[slot], (uint)(cumulative[slot + 1] - cumulative[slot]), FrequencyTable.Bits);
        if (slot == table.Escape)
            EncodeExcess(FrequencyTable.Zigzag(value) - (uint)slot);
    }

    public void Encode(int value, in Mixture mixture)
    {
        int slot = mixture.SlotOf(value),
            start = mixture.Cumulative(slot);
        Narrow((uint)start, (uint)(mixture.Cumulative(slot + 1) - start), FrequencyTable.Bits);
        if (slot == mixture.Escape)
            EncodeExcess(FrequencyTable.Zigzag(value) - (uint)slot);
    }

    /// <summary>Up to 30 equally likely bits.</summary>
    public void EncodeBits(uint value, int count) => Narrow(value, 1, count);

    /// <param name="probability">Of a 1, in 16 bits. A 1 has the lower slot.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void EncodeBit(bool bit, int probability) =>
        Narrow(bit ? 0 : (uint)probability, (uint)(bit ? probability : 65536 - probability), 16);

    /// <summary>Ends the stream with one byte: the decoder reads zeros after it. The span is valid until the next reset.</summary>
    public ReadOnlySpan<byte> Finish()
    {
        low += Bottom - 1;
        ShiftOut();
        return bytes.AsSpan(0, length);
    }

    /// <summary>Exp-Golomb: as many ones as <c>excess + 1</c> has bits after its first, a zero, then those bits.</summary>
    public void EncodeExcess(uint excess)
    {
        ulong code = excess + 1UL;
        int bits = BitOperations.Log2(code);
        for (int i = 0; i <= bits; i++)
            EncodeBits(i < bits ? 1u : 0u, 1);
        for (int i = bits - 1; i >= 0; i--)
            EncodeBits((uint)(code >> i) & 1, 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Narrow(uint start, uint size, int bits)
    {
        Debug.Assert(size > 0 && start + size <= 1u << bits && range >= Bottom, "A symbol has a slot of its own within the total.");
        ulong unit = range >> bits;
        low += unit * start;
        range = unit * size;
        for (; range < Bottom; range <<= 8)
            ShiftOut();
    }

    private void ShiftOut()
    {
        for (int i = length - 1; low >= Window && ++bytes[i] == 0; i--)
        {
            // The carry ripples back through bytes that were 0xFF.
        }
        if (length == bytes.Length)
            Array.Resize(ref bytes, 2 * length);
        bytes[length++] = (byte)(low / Bottom);
        low = low % Bottom << 8;
    }
}
