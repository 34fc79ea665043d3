using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;
using static Mlic.Native.Kernels.Operators.WindowAttention;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>A group for each position. Its window is read into shared memory, so no unfolded copy is ever written.</summary>
internal static class WindowAttentionKernel
{
    public const int Threads = Heads * Lanes;

    /// <summary>Odd, so that the 25 queries' reads fall in different banks.</summary>
    private const int Pitch = 3 * Channels + 1;

    public static void Run<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        ArrayView<int> window = SharedMemory.Allocate<int>(Taps * Pitch),
            probabilities = SharedMemory.Allocate<int>(Heads * Taps * Taps);
        int lane = Lane,
            warp = WarpIndex;
        map.Output.Locate(Grid.IdxX, out int y, out int x);
        for (int tap = warp; tap < Taps; tap += Heads)
        {
            for (int c = lane; c < 3 * Channels; c += Lanes)
                window[tap * Pitch + c] = Buffers.Read(buffers.Input, map.Input, y + tap / Size - Size / 2, x + tap % Size - Size / 2, c);
        }
        Group.Barrier();

        // A warp takes a head, and each of its threads a query.
        if (lane < Taps)
        {
            int row = (warp * Taps + lane) * Taps,
                largest = 0;
            bool isAnchor = IsAnchor(map.Input, y, x, lane);
            for (int key = 0; key < Taps; key++)
            {
                Sum dot = default;
                for (int c = warp * HeadChannels; c < (warp + 1) * HeadChannels; c++)
                    dot = TMath.MultiplyAdd(dot, window[lane * Pitch + c], window[key * Pitch + Channels + c]);
                int logit = TMath.Add(
                    TMath.Narrow(dot, FixedPoint.FractionBits, ScaleShift),
                    buffers.Parameters[Offset(lane, key) * Heads + warp]
                );
                logit = isAnchor && !IsAnchor(map.Input, y, x, key) ? TMath.Subtract(logit, TMath.FromInteger(MaskPenalty)) : logit;
                largest = key == 0 ? logit : TMath.Max(largest, logit);
                probabilities[row + key] = logit;
            }
            Sum total = default;
            for (int i = row; i < row + Taps; i++)
                total = TMath.AddWeight(total, probabilities[i] = TMath.Decay(TMath.Subtract(largest, probabilities[i]), buffers));
            Normalizer normalizer = TMath.Normalize(total);
            for (int i = row; i < row + Taps; i++)
                probabilities[i] = TMath.Probability(probabilities[i], normalizer);
        }
        Group.Barrier();

        // Now a warp takes a query, and each of its threads a channel.
        for (int query = warp; query < Taps; query += Heads)
        {
            Sum mean = default;
            for (int key = 0; key < Taps; key++)
                mean = TMath.MultiplyAdd(
                    mean,
                    window[key * Pitch + 2 * Channels + lane],
                    probabilities[((lane >> 4) * Taps + query) * Taps + key]
                );
            buffers.Output[map.Output.Index(y, x) + query * Channels + lane] = TMath.Narrow(mean, FixedPoint.ProbabilityBits);
        }
    }

    private static bool IsAnchor(Layout input, int y, int x, int tap) =>
        input.Has(y + tap / Size - Size / 2, x + tap % Size - Size / 2) & ((y + x + tap) & 1) == 1;
}
