using System.Buffers.Binary;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;

namespace Mlic.Native.Kernels.Simd;

/// <summary>Decodes one group of <see cref="Rans"/> lanes on the host, eight lanes at a time where the CPU can gather.</summary>
/// <param name="bytes">The group's. Past their end it reads zeros.</param>
/// <param name="hasTrellis">1 or 0.</param>
internal unsafe ref struct RansGroup(Span<uint> states, Span<int> registers, ReadOnlySpan<byte> bytes, int hasTrellis)
{
    private const int Width = 8;

    private readonly Span<uint> states = states;
    private readonly Span<int> registers = registers;
    private readonly ReadOnlySpan<byte> bytes = bytes;

    /// <summary>The bytes drawn so far.</summary>
    public int Position { get; set; }

    /// <summary>Replaces this group's runs of a half's scale bins, which must be valid, with their symbols.</summary>
    /// <param name="lanes">Those of all groups.</param>
    [MethodImpl(Jit.Hot)]
    public void Decode(Span<int> values, int firstLane, int lanes)
    {
        int* starts = stackalloc int[Rans.GroupLanes];
        for (int lane = 0; lane < states.Length; lane++)
            starts[lane] = Rans.RunStart(firstLane + lane, lanes, values.Length);
        fixed (
            int* tables = RansTables.Words,
                all = values
        )
        fixed (byte* source = bytes)
        {
            int* round = all;
            for (int left = values.Length - firstLane; left > 0; left -= lanes, round++)
            {
                int count = Math.Min(states.Length, left),
                    lane = 0;
                for (; Avx2.IsSupported && lane + Width <= count && Position + 2 * Width + sizeof(int) <= bytes.Length; lane += Width)
                    DecodeVector(lane, round, starts + lane, tables, source);
                for (; lane < count; lane++)
                {
                    ref int value = ref round[starts[lane]];
                    value = Rans.Decode(default(RansTables), value, hasTrellis, ref states[lane], ref registers[lane]);
                    Refill(ref states[lane]);
                }
            }
        }
    }

    /// <summary>Gives a state the bytes that it lacks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Refill(ref uint state)
    {
        int missing = Rans.Missing(state),
            next = Position + 2 <= bytes.Length ? BinaryPrimitives.ReadUInt16BigEndian(bytes[Position..])
            : Position < bytes.Length ? bytes[Position] << 8
            : 0;
        state = state << 8 * missing | (uint)next >> 8 * (2 - missing);
        Position += missing;
    }

    /// <summary>As <see cref="Rans.Decode"/> and <see cref="Refill"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void DecodeVector(int lane, int* values, int* starts, int* tables, byte* source)
    {
        Vector256<int> one = Vector256<int>.One,
            half = Vector256.Create(0xFFFF),
            bins = Avx2.GatherVector256(values, Vector256.Load(starts), sizeof(int)),
            state = Vector256.LoadUnsafe(ref states[lane]).AsInt32(),
            register = Vector256.LoadUnsafe(ref registers[lane]),
            onTrellis = Vector256.GreaterThan(bins, Vector256.Create(Trellis.FirstBin - 1)) & Vector256.Create(-hasTrellis);

        // Each half of a word folds to the parity of one set of taps.
        Vector256<ushort> taps = (
            (register << 1 | register << 17) & Vector256.Create((int)(Trellis.LowTaps | Trellis.HighTaps << 16))
        ).AsUInt16();
        taps ^= taps >> 8;
        taps ^= taps >> 4;
        taps ^= taps >> 2;
        taps ^= taps >> 1;

        Vector256<int> parity = taps.AsInt32() & one & onTrellis,
            target = state & half,
            guide = ((bins + bins + parity) << RansTables.GuideBits) + (target >> (Rans.Bits - RansTables.GuideBits)),
            found = Avx2.GatherVector256(tables, guide, sizeof(int)),
            interval = Avx2.GatherVector256(tables, found >> RansTables.SlotBits, sizeof(int)),
            isFound = Vector256.LessThan(target - (interval & half), interval >>> Rans.Bits);
        while (isFound != Vector256<int>.AllBitsSet)
        {
            found += Vector256.AndNot(Vector256.Create(RansTables.NextSlot), isFound);
            interval = Avx2.GatherVector256(tables, found >> RansTables.SlotBits, sizeof(int));
            isFound = Vector256.LessThan(target - (interval & half), interval >>> Rans.Bits);
        }
        Vector256<int> slot = found & Vector256.Create((1 << RansTables.SlotBits) - 1),
            symbol = (slot >> 1) ^ -(slot & one),
            shifted = (register << 1 | ((symbol ^ taps.AsInt32() >> 16) & one)) & Vector256.Create(Trellis.States - 1);
        Scatter((symbol << hasTrellis) + parity, values, starts);
        Vector256.ConditionalSelect(onTrellis, shifted, register).StoreUnsafe(ref registers[lane]);

        state = (interval >>> Rans.Bits) * (state >>> Rans.Bits) + target - (interval & half);
        Vector256<int> missing = -Vector256.Equals(state >>> 24, Vector256<int>.Zero) - Vector256.Equals(state >>> 16, Vector256<int>.Zero),
            upTo = missing + Avx2.ShiftLeftLogical128BitLane(missing, 4);
        upTo += Avx2.ShiftLeftLogical128BitLane(upTo, 8);
        upTo += Avx2.Shuffle(Avx2.Permute2x128(upTo, upTo, 0x08), 0xFF);
        Vector256<int> next = Avx2.GatherVector256((int*)(source + Position), upTo - missing, 1);
        next = (next << 8 | (next >> 8 & Vector256.Create(0xFF))) & half;
        Vector256<uint> bits = (missing << 3).AsUInt32();
        (Avx2.ShiftLeftLogicalVariable(state, bits) | Avx2.ShiftRightLogicalVariable(next, Vector256.Create(16u) - bits))
            .AsUInt32()
            .StoreUnsafe(ref states[lane]);
        Position += upTo.GetElement(Width - 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Scatter(Vector256<int> symbols, int* values, int* places)
    {
        Scatter(symbols.GetLower(), values, places);
        Scatter(symbols.GetUpper(), values, places + Width / 2);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Scatter(Vector128<int> symbols, int* values, int* places)
    {
        values[places[0]] = symbols[0];
        values[places[1]] = symbols[1];
        values[places[2]] = symbols[2];
        values[places[3]] = symbols[3];
    }
}
