using ILGPU;
using ILGPU.Runtime;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Products;

namespace Mlic.Native.Kernels.Gpu;

/// <param name="Values">Those of the half, with those that have no symbol; or the outliers.</param>
/// <param name="Runs">The groups that sort them.</param>
/// <param name="HasTrellis">1 or 0.</param>
internal readonly record struct RansArguments(int Values, int Runs, int Lanes, int HasTrellis);

/// <summary>
/// Decodes a half of the latent from its scale bins. Two kernels list the values that have symbols, and a warp for each group of
/// <see cref="Rans"/> lanes works through that list.
/// </summary>
/// <remarks>
/// The list starts with each run's count and the sum of those. The last kernel's work buffer is the coder: each lane's state, each lane's
/// register, each group's next byte, each group's end, and then the bytes.
/// </remarks>
internal static class RansKernel
{
    public const int Threads = 256,
        RunValues = Threads * ThreadValues;

    /// <summary>An entry of the list has a value's index above its bin.</summary>
    public const int MostValues = 1 << 24;

    private const int ThreadValues = 8,
        Row = 16;

    public static void Count(Buffers buffers, RansArguments half)
    {
        long count = Groups.Reduce<Total<FixedArithmetic>>(SharedMemory.Allocate<long>(Threads), Coded(buffers, half), Group.IdxX, Threads);
        if (Group.IdxX == 0)
            buffers.Work[Grid.IdxX] = (int)count;
    }

    /// <summary>It also clears the symbols.</summary>
    public static void List(Buffers buffers, RansArguments half)
    {
        ArrayView<int> counts = SharedMemory.Allocate<int>(Threads + Threads / Row);
        int thread = Group.IdxX,
            before = 0,
            inRow = 0;
        for (int run = thread; run < Grid.IdxX; run += Threads)
            before += buffers.Work[run];
        counts[thread] = Coded(buffers, half);
        int next = (int)Groups.Reduce<Total<FixedArithmetic>>(SharedMemory.Allocate<long>(Threads), before, thread, Threads);
        for (int other = thread & -Row; other < thread; other++)
            inRow += counts[other];
        if ((thread & (Row - 1)) == Row - 1)
            counts[Threads + (thread >> 4)] = inRow + counts[thread];
        Group.Barrier();
        next += inRow;
        for (int row = 0; row < thread >> 4; row++)
            next += counts[Threads + row];

        int first = (int)Groups.ThreadIndex * ThreadValues;
        for (int i = first; i < Math.Min(first + ThreadValues, half.Values); i++)
        {
            int bin = buffers.Input[i];
            buffers.Output[i] = 0;
            if (bin >= Rans.FirstBin)
                buffers.Work[half.Runs + 1 + next++] = i << 8 | Math.Min(bin, ScaleBins.Count - 1);
        }
        if (Grid.IdxX == half.Runs - 1 & thread == Threads - 1)
            buffers.Work[half.Runs] = next;
    }

    /// <summary>
    /// In a round each lane takes one symbol, and tells the others how many bytes it lacks. Rounds use two places for that in turn, so one
    /// barrier is enough.
    /// </summary>
    public static void Decode(Buffers buffers, RansArguments half)
    {
        ArrayView<int> lacking = SharedMemory.Allocate<int>(2 * Rans.GroupLanes).AsAligned(16),
            coder = buffers.Work;
        int lane = (int)Groups.ThreadIndex,
            groups = Rans.Groups(half.Lanes),
            places = 2 * half.Lanes + Grid.IdxX,
            bytes = 2 * (half.Lanes + groups),
            position = coder[places],
            end = coder[places + groups],
            count = buffers.Input[half.Runs],
            listed = half.Runs + 1 + Rans.RunStart(lane, half.Lanes, count),
            register = lane < half.Lanes ? coder[half.Lanes + lane] : 0;
        uint state = lane < half.Lanes ? (uint)coder[lane] : 0;
        for (int first = Grid.IdxX * Rans.GroupLanes, turn = 0; first < count; first += half.Lanes, turn ^= Rans.GroupLanes)
        {
            int missing = 0;
            if (lane < half.Lanes & first + Group.IdxX < count)
            {
                int entry = buffers.Input[listed++];
                buffers.Output[entry >>> 8] = Rans.Decode(
                    new Tables(buffers.Parameters),
                    entry & 255,
                    half.HasTrellis,
                    ref state,
                    ref register
                );
                missing = Rans.Missing(state);
            }
            lacking[turn + Group.IdxX] = missing << 8 * (Group.IdxX & 3);
            Group.Barrier();
            Four low = Gather(Four.In(lacking), turn >> 2),
                high = Gather(Four.In(lacking), (turn >> 2) + 4);
            int own = position + Sum(Before(low, 0) + Before(high, 16));
            position += Sum(Join(low) + Join(high));
            uint next = ByteAt(coder, bytes, own, end) << 8 | ByteAt(coder, bytes, own + 1, end);
            state = state << 8 * missing | next >> 8 * (2 - missing);
        }
        Group.Barrier();
        if (lane < half.Lanes)
        {
            coder[lane] = (int)state;
            coder[half.Lanes + lane] = register;
        }
        if (Group.IdxX == 0)
            coder[places] = position;
    }

    /// <summary>The input is pairs of an index and what to add there.</summary>
    public static void AddOutliers(Buffers buffers, RansArguments outliers)
    {
        int n = (int)Groups.ThreadIndex;
        if (n < outliers.Values)
            buffers.Output[buffers.Input[2 * n]] += buffers.Input[2 * n + 1];
    }

    /// <summary>How many of this thread's values have symbols.</summary>
    private static int Coded(Buffers buffers, RansArguments half)
    {
        int first = (int)Groups.ThreadIndex * ThreadValues,
            count = 0;
        for (int i = first; i < Math.Min(first + ThreadValues, half.Values); i++)
            count += buffers.Input[i] >= Rans.FirstBin ? 1 : 0;
        return count;
    }

    /// <summary>Sixteen lanes' counts, as a byte each.</summary>
    private static Four Gather(ArrayView<Four> counts, int first) =>
        new(Join(counts[first]), Join(counts[first + 1]), Join(counts[first + 2]), Join(counts[first + 3]));

    private static int Join(Four counts) => counts.A + counts.B + counts.C + counts.D;

    /// <summary>Adds up, byte by byte, those of sixteen lanes' counts that come before this lane's.</summary>
    private static int Before(Four counts, int firstLane) =>
        Before(counts.A, firstLane) + Before(counts.B, firstLane + 4) + Before(counts.C, firstLane + 8) + Before(counts.D, firstLane + 12);

    private static int Before(int counts, int firstLane) =>
        counts & (int)((1L << 8 * Math.Min(Math.Max(Group.IdxX - firstLane, 0), 4)) - 1);

    /// <summary>That of a word's bytes.</summary>
    private static int Sum(int counts) => counts * 0x01010101 >>> 24;

    private static uint ByteAt(ArrayView<int> coder, int bytes, int position, int end) =>
        position < end ? (uint)(coder[bytes + (position >> 2)] >> 8 * (position & 3) & 255) : 0;

    private readonly struct Tables(ArrayView<int> words) : ITables
    {
        private readonly ArrayView<int> words = words;

        public int this[int index] => words[index];
    }
}
