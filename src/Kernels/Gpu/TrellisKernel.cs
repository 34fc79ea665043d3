using ILGPU;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// Turns a half's residuals, in Q16 steps, into symbols. A group for each lane finds the path through the <see cref="Trellis"/> with the
/// least squared error, and a thread has the two states that states i and i + 256 lead to.
/// </summary>
/// <remarks>
/// The work buffer is <see cref="RansKernel"/>'s list, and then the record: a word for each thread and round, with two choices for
/// each value.
/// </remarks>
internal static class TrellisKernel
{
    public const int Threads = Trellis.States / 2,
        RoundValues = 16;

    /// <summary>Stands for the place of a value that passes the trellis by.</summary>
    private const int Passed = -1;

    /// <summary>A thread for each value. Its other operand is the bins.</summary>
    public static void Round(Buffers buffers, RansArguments half)
    {
        int i = (int)Groups.ThreadIndex;
        if (i < half.Values)
            buffers.Output[i] = 2 * Trellis.Rounded(buffers.Input[i], buffers.Other[i]);
    }

    /// <summary>Its other operand is each lane's state, which it moves on.</summary>
    public static void Search(Buffers buffers, RansArguments half)
    {
        ArrayView<int> errors = SharedMemory.Allocate<int>(2 * Trellis.States),
            places = SharedMemory.Allocate<int>(RoundValues),
            choices = SharedMemory.Allocate<int>(Threads);
        int thread = Group.IdxX,
            subset = new Trellis(thread).Subset(0),
            start = buffers.Other[Grid.IdxX],
            first = half.Runs + 1 + Rans.RunStart(Grid.IdxX, half.Lanes, buffers.Work[half.Runs]),
            last = half.Runs + Rans.RunStart(Grid.IdxX + 1, half.Lanes, buffers.Work[half.Runs]),
            rounds = (buffers.Work[half.Runs] + RoundValues * half.Lanes - 1) / (RoundValues * half.Lanes);
        errors[thread] = thread == start ? 0 : Trellis.Unreached;
        errors[Threads + thread] = Threads + thread == start ? 0 : Trellis.Unreached;
        for (int round = 0; round < rounds; round++)
        {
            Fetch(buffers, first + round * RoundValues, last, places);
            Group.Barrier();
            int chosen = 0;
            for (int n = 0; n < RoundValues; n++)
            {
                chosen |= Extend(errors, (n & 1) * Trellis.States, places[n], subset) << 2 * n;
                Group.Barrier();
            }
            buffers.Work[Record(half, round)] = chosen;
        }
        Group.Barrier();

        long best = Least.Combine(Ranked(errors, thread), Ranked(errors, Threads + thread));
        int end = (int)Groups.Reduce<Least>(SharedMemory.Allocate<long>(Threads), best, thread, Threads) & (Trellis.States - 1),
            state = end;

        // Every thread traces the path back, and the first few each keep one value's subset.
        for (int round = rounds - 1; round >= 0; round--)
        {
            int index = Fetch(buffers, first + round * RoundValues, last, places),
                kept = 0;
            choices[thread] = buffers.Work[Record(half, round)];
            Group.Barrier();
            for (int n = RoundValues - 1; n >= 0; n--)
            {
                int before = (state >> 1) + Threads * (choices[state >> 1] >> (2 * n + (state & 1)) & 1);
                kept = n == thread ? new Trellis(before).Subset(state & 1) : kept;
                state = places[n] == Passed ? state : before;
            }
            if (index >= 0)
                buffers.Output[index] = kept + 4 * ((buffers.Input[index] - kept * (FixedPoint.One / 2) + FixedPoint.One) >> 17);
            Group.Barrier();
        }
        if (thread == 0)
            buffers.Other[Grid.IdxX] = end;
    }

    /// <summary>The first few threads each find the place of one value. Returns its index, or -1 if it is not on the trellis.</summary>
    /// <param name="first">The round's first entry in the work buffer.</param>
    /// <param name="last">The lane's last.</param>
    private static int Fetch(Buffers buffers, int first, int last, ArrayView<int> places)
    {
        int listed = first + Group.IdxX,
            index = -1;
        if (Group.IdxX < RoundValues)
        {
            int entry = listed <= last ? buffers.Work[listed] : 0;
            index = (entry & 255) >= Trellis.FirstBin ? entry >>> 8 : -1;
            places[Group.IdxX] = index >= 0 ? buffers.Input[index] >> 1 & 0xFFFF : Passed;
        }
        return index;
    }

    /// <summary>Add, compare and select, from one half of the errors to the other. A bit is set where the upper state is better.</summary>
    private static int Extend(ArrayView<int> errors, int from, int place, int subset)
    {
        int thread = Group.IdxX,
            to = (from ^ Trellis.States) + 2 * thread,
            lower = errors[from + (place == Passed ? 2 * thread : thread)],
            upper = errors[from + (place == Passed ? 2 * thread + 1 : Threads + thread)],
            same = Trellis.Error(place, subset),
            other = Trellis.Error(place, subset ^ 2);
        errors[to] = place == Passed ? lower : Math.Min(lower + same, upper + other);
        errors[to + 1] = place == Passed ? upper : Math.Min(lower + other, upper + same);
        return (upper + other < lower + same ? 1 : 0) | (upper + same < lower + other ? 2 : 0);
    }

    private static long Record(RansArguments half, int round) =>
        half.Runs + 1L + half.Values + ((long)round * half.Lanes + Grid.IdxX) * Threads + Group.IdxX;

    private static long Ranked(ArrayView<int> errors, int state) => (long)errors[state] << Trellis.Memory | (uint)state;

    private readonly struct Least : IReduction
    {
        public static long Combine(long a, long b) => Math.Min(a, b);
    }
}
