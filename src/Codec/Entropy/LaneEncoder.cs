using System.Buffers.Binary;
using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;

namespace Mlic.Native.Entropy;

/// <summary>A group's bytes, and how many of them a decoder has drawn after each slice.</summary>
internal readonly record struct CodedGroup(ReadOnlyMemory<byte> Bytes, int[] SliceEnds);

/// <summary>Collects the symbols of a region, and then codes them from the last to the first, as <see cref="Rans"/> needs.</summary>
internal sealed class LaneEncoder
{
    /// <summary>Between a photo's outliers.</summary>
    private const int UsualGap = 4096;

    /// <summary>Each half's range of <see cref="intervals"/>.</summary>
    private readonly List<(int Slice, int First, int End)> halves = [];
    private int[] intervals = [];
    private byte[] bytes = [];

    /// <summary>The values so far, with those that have no symbol.</summary>
    private int values;

    public Outliers Outliers { get; } = new();

    private int Used => halves is [.., var last] ? last.End : 0;

    /// <summary>The bits of a symbol.</summary>
    /// <param name="gap">From the last outlier, in case it is one too.</param>
    public static double Cost(int bin, int parity, int symbol, int gap = UsualGap)
    {
        int nearest = Nearest(bin, symbol);
        return (bin < Rans.FirstBin ? 0 : Rans.Bits - Math.Log2(RansTables.Interval(bin, parity, nearest) >>> Rans.Bits))
            + (nearest == symbol ? 0 : Outliers.Cost(gap, symbol - nearest));
    }

    /// <summary>What a lane gives for a symbol. One that stands in has the same lowest bit, on which a trellis's path depends.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Nearest(int bin, int symbol)
    {
        int isCoded = (Rans.FirstBin - 1 - bin) >> 31,
            radius = RansTables.Radius(bin) & isCoded;
        return (uint)(symbol + radius) <= 2 * radius ? symbol : isCoded & Math.Sign(symbol) * (radius - ((radius ^ symbol) & 1));
    }

    public void Reset()
    {
        halves.Clear();
        Outliers.Clear();
        values = 0;
    }

    /// <summary>Takes the symbols of the next half.</summary>
    public void Add(int slice, Distributions half)
    {
        if (half.IsMixture)
            EndHalf(slice, half.Symbols.Length, FromMixtures(half, Room(half.Symbols.Length)));
        else
            Add(slice, half.Bins(), half.Symbols.Span, half.HasTrellis);
    }

    /// <inheritdoc cref="Add(int, Distributions)"/>
    public void Add(int slice, ReadOnlySpan<int> bins, ReadOnlySpan<int> symbols, bool hasTrellis) =>
        EndHalf(slice, symbols.Length, FromTables(bins, symbols, hasTrellis ? 1 : 0, Room(symbols.Length)));

    /// <summary>The bytes are valid until the next call.</summary>
    public CodedGroup[] Finish(int lanes, WorkerTeam team)
    {
        var groups = new CodedGroup[Rans.Groups(lanes)];
        int laneBytes = sizeof(uint) + 2 * halves.Sum(half => (half.End - half.First + lanes - 1) / lanes);
        bytes = bytes.Length < lanes * laneBytes ? GC.AllocateUninitializedArray<byte>(lanes * laneBytes) : bytes;
        team.For(groups.Length, group =>
        {
            int first = group * Rans.GroupLanes,
                count = Math.Min(Rans.GroupLanes, lanes - first);
            groups[group] = Encode(first, count, lanes, bytes.AsMemory(first * laneBytes, count * laneBytes));
        });
        return groups;
    }

    private Span<int> Room(int count)
    {
        if (intervals.Length < Used + count)
            Array.Resize(ref intervals, Math.Max(Used + count, intervals.Length + intervals.Length / 2));
        return intervals.AsSpan(Used);
    }

    private void EndHalf(int slice, int all, int coded)
    {
        halves.Add((slice, Used, Used + coded));
        values += all;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int FromTables(ReadOnlySpan<int> bins, ReadOnlySpan<int> symbols, int hasTrellis, Span<int> result)
    {
        int count = 0;
        for (int i = 0; i < symbols.Length; i++)
        {
            int symbol = symbols[i] >> hasTrellis,
                nearest = Nearest(bins[i], symbol);
            if (nearest != symbol)
                Outliers.Add(values + i, (symbol - nearest) << hasTrellis);
            result[count] = RansTables.Interval(bins[i], symbols[i] & hasTrellis, nearest);
            count += (Rans.FirstBin - 1 - bins[i]) >>> 31;
        }
        return count;
    }

    private int FromMixtures(Distributions half, Span<int> result)
    {
        ReadOnlySpan<int> symbols = half.Symbols.Span;
        for (int i = 0; i < symbols.Length; i++)
        {
            Mixture mixture = half.MixtureAt(i, Rans.Bits);
            int nearest = Math.Clamp(symbols[i], -mixture.Radius, mixture.Radius + 1),
                slot = nearest + mixture.Radius;
            if (nearest != symbols[i])
                Outliers.Add(values + i, symbols[i] - nearest);
            result[i] = Rans.Interval(mixture.Cumulative(slot), mixture.Cumulative(slot + 1));
        }
        return symbols.Length;
    }

    /// <summary>Fills the room from its end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private CodedGroup Encode(int firstLane, int count, int lanes, Memory<byte> room)
    {
        Span<uint> states = stackalloc uint[Rans.GroupLanes];
        states.Fill(Rans.Floor);
        Span<int> runs = stackalloc int[Rans.GroupLanes];
        Span<byte> output = room.Span;
        var sliceEnds = new int[halves[^1].Slice + 1];
        int start = output.Length;
        for (int n = halves.Count - 1; n >= 0; n--)
        {
            (int slice, int first, int end) = halves[n];
            sliceEnds[slice] = Math.Max(sliceEnds[slice], start);
            for (int lane = 0; lane < count; lane++)
                runs[lane] = first + Rans.RunStart(firstLane + lane, lanes, end - first);
            for (int round = (end - first) / lanes; round >= 0; round--)
            {
                for (int lane = Math.Min(count, end - first - round * lanes - firstLane) - 1; lane >= 0; lane--)
                {
                    uint state = states[lane],
                        interval = (uint)intervals[runs[lane] + round],
                        size = interval >> Rans.Bits;
                    int surplus = (state >> Rans.Bits >= size ? 1 : 0) + (state >> (Rans.Bits + 8) >= size ? 1 : 0);
                    BinaryPrimitives.WriteUInt16BigEndian(output[(start - 2)..], (ushort)state);
                    start -= surplus;
                    (uint quotient, uint remainder) = Math.DivRem(state >> 8 * surplus, size);
                    states[lane] = (quotient << Rans.Bits) + remainder + (ushort)interval;
                }
            }
        }
        for (int lane = count - 1; lane >= 0; lane--)
            BinaryPrimitives.WriteUInt32LittleEndian(output[(start -= sizeof(uint))..], states[lane]);
        foreach (ref int end in sliceEnds.AsSpan())
            end -= start;
        return new(room[start..], sliceEnds);
    }
}
