using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Entropy;

/// <summary>
/// Reads what <see cref="LaneEncoder"/> wrote, on the host. Any bytes at all decode to some symbols; checksums tell whether they are right.
/// </summary>
internal sealed class LaneDecoder
{
    /// <summary>A half with fewer symbols is not worth waking other threads for.</summary>
    private const int FewestShared = 8192;

    private uint[] states = [];
    private int[] registers = [],
        positions = [],
        coded = [];

    public LaneBytes Bytes { get; } = new();

    public Outliers Outliers { get; } = new();

    /// <summary>Whether a group has drawn a byte that is not there.</summary>
    public bool RanOut
    {
        get
        {
            for (int group = 0; group < Bytes.Groups; group++)
            {
                if (positions[group] > Bytes[group].Length)
                    return true;
            }
            return false;
        }
    }

    /// <summary>Each lane's.</summary>
    public ReadOnlySpan<uint> States => states.AsSpan(0, Bytes.Lanes);

    /// <summary>The bytes that each group has drawn.</summary>
    public ReadOnlySpan<int> Positions => positions.AsSpan(0, Bytes.Groups);

    /// <inheritdoc cref="LaneBytes.Read"/>
    public void Reset(ReadOnlySpan<byte> data, int length)
    {
        Bytes.Read(data, length);
        if (states.Length < Bytes.Lanes)
        {
            states = new uint[Bytes.Lanes];
            registers = new int[Bytes.Lanes];
            positions = new int[Bytes.Groups];
        }
        Array.Clear(states);
        Array.Clear(registers);
        for (int group = 0; group < Bytes.Groups; group++)
        {
            Span<byte> first = MemoryMarshal.AsBytes(Of(group, states));
            Bytes[group][..Math.Min(first.Length, Bytes[group].Length)].CopyTo(first);
            positions[group] = first.Length;
        }
    }

    /// <summary>Fills in the symbols of the next half.</summary>
    public void Decode(Distributions half, WorkerTeam team)
    {
        if (half.IsMixture)
            DecodeMixtures(half, half.Symbols.Span);
        else
            Decode(half.Bins(), half.Symbols.Span, half.HasTrellis, team);
    }

    /// <inheritdoc cref="Decode(Distributions, WorkerTeam)"/>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Decode(ReadOnlySpan<int> bins, Span<int> symbols, bool hasTrellis, WorkerTeam team)
    {
        coded = coded.Length <= bins.Length ? GC.AllocateUninitializedArray<int>(bins.Length + 1) : coded;
        Span<int> dense = coded;
        int count = 0;
        foreach (int bin in bins)
        {
            dense[count] = bin;
            count += (Rans.FirstBin - 1 - bin) >>> 31;
        }

        var job = new Job(this, count, hasTrellis ? 1 : 0);
        if (count >= FewestShared)
            team.Run(job, Bytes.Groups);
        for (int group = 0; count < FewestShared && group < Bytes.Groups; group++)
            job.Run(group);

        for (int i = 0, next = 0; i < bins.Length; i++)
        {
            int isCoded = (Rans.FirstBin - 1 - bins[i]) >> 31;
            symbols[i] = dense[next] & isCoded;
            next -= isCoded;
        }
        AddOutliers(symbols);
    }

    private void DecodeMixtures(Distributions half, Span<int> symbols)
    {
        for (int turn = 0; turn < symbols.Length; turn++)
        {
            int lane = turn % Bytes.Lanes,
                i = Rans.RunStart(lane, Bytes.Lanes, symbols.Length) + turn / Bytes.Lanes;
            Mixture mixture = half.MixtureAt(i, Rans.Bits);
            int slot = mixture.Find((ushort)states[lane]);
            symbols[i] = slot - mixture.Radius;
            states[lane] = Rans.Without(states[lane], Rans.Interval(mixture.Cumulative(slot), mixture.Cumulative(slot + 1)));
            RansGroup group = Group(lane / Rans.GroupLanes, 0);
            group.Refill(ref states[lane]);
            positions[lane / Rans.GroupLanes] = group.Position;
        }
        AddOutliers(symbols);
    }

    private void AddOutliers(Span<int> symbols)
    {
        foreach ((int index, int excess) in Outliers.Next(symbols.Length))
            symbols[index] += excess;
    }

    private RansGroup Group(int group, int hasTrellis) =>
        new(Of(group, states), Of(group, registers), Bytes[group], hasTrellis) { Position = positions[group] };

    private Span<T> Of<T>(int group, T[] lanes) =>
        lanes.AsSpan(group * Rans.GroupLanes, Math.Min(Rans.GroupLanes, Bytes.Lanes - group * Rans.GroupLanes));

    private readonly struct Job(LaneDecoder owner, int count, int hasTrellis) : IJob
    {
        public void Run(int task)
        {
            RansGroup group = owner.Group(task, hasTrellis);
            group.Decode(owner.coded.AsSpan(0, count), task * Rans.GroupLanes, owner.Bytes.Lanes);
            owner.positions[task] = group.Position;
        }
    }
}
