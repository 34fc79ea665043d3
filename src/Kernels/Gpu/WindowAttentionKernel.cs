using ILGPU;
using ILGPU.Runtime;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Products;
using static Mlic.Native.Kernels.Gpu.Groups;
using static Mlic.Native.Kernels.Operators.WindowAttention;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>A group for each position. Its window is read into shared memory, so no unfolded copy is ever written.</summary>
internal static class WindowAttentionKernel
{
    public const int Threads = Heads * Lanes;

    /// <summary>In fours: a tap's queries, keys or values, and a head's part of those.</summary>
    private const int Part = Channels / 4,
        HeadPart = HeadChannels / 4;

    /// <summary>In fours. It is odd, so that neighbouring queries' reads fall in different banks.</summary>
    private const int Pitch = 3 * Part + 1;

    public static void Run<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        ArrayView<int> words = SharedMemory.Allocate<int>(4 * Taps * Pitch).AsAligned(16),
            probabilities = SharedMemory.Allocate<int>(Heads * Taps * Taps);
        ArrayView<Four> window = words.Cast<Four>();
        map.Output.Locate(Grid.IdxX, out int y, out int x);
        for (int tap = WarpIndex; tap < Taps; tap += Heads)
        {
            int down = y + RowOf(tap) - Size / 2,
                across = x + tap - Size * RowOf(tap) - Size / 2,
                to = 4 * tap * Pitch + Lane;
            words[to] = Buffers.Read(buffers.Input, map.Input, down, across, Lane);
            words[to + Channels] = Buffers.Read(buffers.Input, map.Input, down, across, Lane + Channels);
            words[to + 2 * Channels] = Buffers.Read(buffers.Input, map.Input, down, across, Lane + 2 * Channels);
        }
        Group.Barrier();
        if (Lane < Taps)
            Attend<TMath>(buffers, map.Input, y, x, window, probabilities);
        Group.Barrier();

        // Now each thread takes four channels of a query.
        int four = Group.IdxX & Part - 1;
        for (int query = Group.IdxX >> 3; query < Taps; query += Threads / Part)
        {
            WideFour<TMath> sums = default;
            int row = ((four >> 2) * Taps + query) * Taps;
            for (int key = 0; key < Taps; key++)
            {
                int weight = probabilities[row + key];
                sums = sums.MultiplyAdd(window[key * Pitch + 2 * Part + four], new(weight, weight, weight, weight));
            }
            Four means = sums.Narrow(FixedPoint.ProbabilityBits);
            long at = map.Output.Index(y, x) + query * Channels + 4 * four;
            (buffers.Output[at], buffers.Output[at + 1]) = (means.A, means.B);
            (buffers.Output[at + 2], buffers.Output[at + 3]) = (means.C, means.D);
        }
    }

    /// <summary>Finds the probabilities. A warp takes a head, and each of its threads a query.</summary>
    private static void Attend<TMath>(Buffers buffers, Layout input, int y, int x, ArrayView<Four> window, ArrayView<int> probabilities)
        where TMath : struct, IArithmetic
    {
        var query = Sixteen.Load(window, Lane * Pitch + WarpIndex * HeadPart, 1);
        int row = (WarpIndex * Taps + Lane) * Taps,
            bias = Offset(Lane, 0) * Heads + WarpIndex,
            largest = 0;
        bool isAnchor = IsAnchor(input, y + RowOf(Lane), x + Lane - Size * RowOf(Lane));
        for (int down = 0, tap = 0; down < Size; down++, bias -= (Size - 1) * Heads)
        {
            for (int across = 0; across < Size; across++, tap++, bias -= Heads)
            {
                var key = Sixteen.Load(window, tap * Pitch + Part + WarpIndex * HeadPart, 1);
                Sum dot = query.B.Dot<TMath>(key.B, query.A.Dot<TMath>(key.A, default(Sum)));
                dot = query.D.Dot<TMath>(key.D, query.C.Dot<TMath>(key.C, dot));
                int logit = TMath.Add(TMath.Narrow(dot, FixedPoint.FractionBits, ScaleShift), buffers.Parameters[bias]);
                if (isAnchor & !IsAnchor(input, y + down, x + across))
                    logit = TMath.Subtract(logit, TMath.FromInteger(MaskPenalty));
                largest = tap == 0 ? logit : TMath.Max(largest, logit);
                probabilities[row + tap] = logit;
            }
        }
        Sum total = default;
        for (int i = row; i < row + Taps; i++)
            total = TMath.AddWeight(total, probabilities[i] = TMath.Decay(TMath.Subtract(largest, probabilities[i]), buffers));
        Normalizer normalizer = TMath.Normalize(total);
        for (int i = row; i < row + Taps; i++)
            probabilities[i] = TMath.Probability(probabilities[i], normalizer);
    }

    /// <summary><c>tap / Size</c>, without a division.</summary>
    private static int RowOf(int tap) => tap * 13 >> 6;

    /// <summary>Of a tap, from the sums of its place in the window and the window's centre.</summary>
    private static bool IsAnchor(Layout input, int y, int x) => input.Has(y - Size / 2, x - Size / 2) & (y + x & 1) == 1;
}
