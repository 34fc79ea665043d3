using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// The keys' positions are cut into chunks. Offsets count 64-bit words of the work buffer, each table ordered by chunk first.
/// </summary>
internal struct AttentionArguments
{
    public Layout Input,
        Other,
        Output;
    public int HeadChannels,
        Chunks,
        ChunkPositions;
    public int Maxima,
        Totals,
        Sums,
        Summaries;
}

/// <summary>
/// Linear attention in five launches. The first three reduce the keys' maxima, their softmax totals and the key-value sums,
/// within a group and then through a table of chunks; integer sums make the order immaterial. A group is 8 positions by 32 channels.
/// </summary>
internal static class LinearAttentionKernel<TMath>
    where TMath : struct, IArithmetic
{
    public const int Positions = 8,
        Threads = Positions * Lanes;

    public static void FindMaxima(Buffers buffers, AttentionArguments attention)
    {
        ArrayView<long> shared = SharedMemory.Allocate<long>(Threads);
        Place(attention, out int chunk, out int channel, out int first, out int end);
        int largest = At(buffers.Input, attention.Input, attention.Input, first, channel);
        for (int n = first + WarpIndex; n < end; n += Positions)
            largest = TMath.Max(largest, At(buffers.Input, attention.Input, attention.Input, n, channel));
        long result = Reduce<Largest<TMath>>(shared, largest, WarpIndex, Positions, Lanes);
        if (Group.IdxX < Lanes)
            buffers.Work.Cast<long>()[attention.Maxima + chunk * attention.Input.Channels + channel] = result;
    }

    public static void FindTotals(Buffers buffers, AttentionArguments attention)
    {
        ArrayView<long> shared = SharedMemory.Allocate<long>(Threads);
        Place(attention, out int chunk, out int channel, out int first, out int end);
        int largest = (int)OverChunks<Largest<TMath>>(buffers, attention, attention.Maxima + channel, attention.Input.Channels);
        Sum total = default;
        for (int n = first + WarpIndex; n < end; n += Positions)
            total = TMath.AddWeight(
                total,
                TMath.Decay(TMath.Subtract(largest, At(buffers.Input, attention.Input, attention.Input, n, channel)), buffers)
            );
        long result = Reduce<Total<TMath>>(shared, Total<TMath>.Bits(total), WarpIndex, Positions, Lanes);
        if (Group.IdxX < Lanes)
            buffers.Work.Cast<long>()[attention.Totals + chunk * attention.Input.Channels + channel] = result;
    }

    /// <summary>Each thread sums one value channel against four key channels of its head.</summary>
    public static void SumProducts(Buffers buffers, AttentionArguments attention)
    {
        ArrayView<int> probabilities = SharedMemory.Allocate<int>(Threads),
            values = SharedMemory.Allocate<int>(Threads);
        Place(attention, out int chunk, out int channel, out int first, out int end);
        int channels = attention.Input.Channels,
            lane = Lane,
            warp = WarpIndex;
        int largest = (int)OverChunks<Largest<TMath>>(buffers, attention, attention.Maxima + channel, channels);
        Normalizer normalizer = TMath.Normalize(
            Total<TMath>.Of(OverChunks<Total<TMath>>(buffers, attention, attention.Totals + channel, channels))
        );

        bool sums = 4 * warp < attention.HeadChannels;
        int key = (lane & -attention.HeadChannels) + 4 * warp;
        Sum s0 = default,
            s1 = default,
            s2 = default,
            s3 = default;
        for (int start = first; start < end; start += Positions)
        {
            if (start + warp < end)
            {
                int weight = TMath.Decay(
                    TMath.Subtract(largest, At(buffers.Input, attention.Input, attention.Input, start + warp, channel)),
                    buffers
                );
                probabilities[Group.IdxX] = TMath.Probability(weight, normalizer);
                values[Group.IdxX] = At(buffers.Other, attention.Other, attention.Input, start + warp, channel);
            }
            Group.Barrier();
            for (int row = 0; row < (sums ? Math.Min(Positions, end - start) * Lanes : 0); row += Lanes)
            {
                int value = values[row + lane];
                s0 = TMath.MultiplyAdd(s0, value, probabilities[row + key]);
                s1 = TMath.MultiplyAdd(s1, value, probabilities[row + key + 1]);
                s2 = TMath.MultiplyAdd(s2, value, probabilities[row + key + 2]);
                s3 = TMath.MultiplyAdd(s3, value, probabilities[row + key + 3]);
            }
            Group.Barrier();
        }

        if (!sums)
            return;
        ArrayView<long> work = buffers.Work.Cast<long>();
        int index = attention.Sums + (chunk * attention.HeadChannels + 4 * warp) * channels + channel;
        work[index] = Total<TMath>.Bits(s0);
        work[index + channels] = Total<TMath>.Bits(s1);
        work[index + 2 * channels] = Total<TMath>.Bits(s2);
        work[index + 3 * channels] = Total<TMath>.Bits(s3);
    }

    /// <summary>A thread for each (key channel of the head, value channel).</summary>
    public static void Summarize(Buffers buffers, AttentionArguments attention)
    {
        int index = (int)ThreadIndex,
            count = attention.HeadChannels * attention.Input.Channels;
        if (index < count)
        {
            Sum sum = Total<TMath>.Of(OverChunks<Total<TMath>>(buffers, attention, attention.Sums + index, count));
            buffers.Work[2 * attention.Summaries + index] = TMath.Narrow(sum, FixedPoint.ProbabilityBits);
        }
    }

    /// <summary>A thread for each output value; the input is now the queries.</summary>
    public static void Answer(Buffers buffers, AttentionArguments attention)
    {
        ArrayView<long> shared = SharedMemory.Allocate<long>(Threads);
        ArrayView<int> probabilities = SharedMemory.Allocate<int>(Threads);
        int channels = attention.Output.Channels,
            bands = channels >> 5,
            size = attention.HeadChannels,
            rank = Group.IdxX & (size - 1);
        int channel = Grid.IdxX % bands * Lanes + Lane,
            position = Grid.IdxX / bands * Positions + WarpIndex;

        int query = At(buffers.Input, attention.Input, attention.Output, position, channel);
        int weight = TMath.Decay(TMath.Subtract((int)Reduce<Largest<TMath>>(shared, query, rank, size), query), buffers);
        Sum total = Total<TMath>.Of(Reduce<Total<TMath>>(shared, Total<TMath>.Bits(TMath.AddWeight(default, weight)), rank, size));
        probabilities[Group.IdxX] = TMath.Probability(weight, TMath.Normalize(total));
        Group.Barrier();
        if (position >= attention.Output.Positions)
            return;

        Sum mean = default;
        for (int i = 0; i < size; i++)
            mean = TMath.MultiplyAdd(
                mean,
                buffers.Work[2 * attention.Summaries + i * channels + channel],
                probabilities[Group.IdxX - rank + i]
            );
        attention.Output.Locate(position, out int y, out int x);
        buffers.Output[attention.Output.Index(y, x) + channel] = TMath.Narrow(mean, FixedPoint.ProbabilityBits);
    }

    private static void Place(AttentionArguments attention, out int chunk, out int channel, out int first, out int end)
    {
        int bands = attention.Input.Channels >> 5;
        chunk = Grid.IdxX / bands;
        channel = (Grid.IdxX - chunk * bands) * Lanes + Lane;
        first = chunk * attention.ChunkPositions;
        end = Math.Min(first + attention.ChunkPositions, attention.Input.Positions);
    }

    /// <summary>A tensor's value at the n-th of some positions.</summary>
    private static int At(ArrayView<int> view, Layout layout, Layout positions, int n, int channel)
    {
        positions.Locate(n, out int y, out int x);
        return Buffers.Read(view, layout, y, x, channel);
    }

    private static long OverChunks<TReduction>(Buffers buffers, AttentionArguments attention, int index, int pitch)
        where TReduction : struct, IReduction
    {
        ArrayView<long> work = buffers.Work.Cast<long>();
        long result = work[index];
        for (int chunk = 1; chunk < attention.Chunks; chunk++)
            result = TReduction.Combine(result, work[index + chunk * pitch]);
        return result;
    }
}
