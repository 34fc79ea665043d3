using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;
using static Mlic.Native.Kernels.Gpu.Groups;
using static Mlic.Native.Kernels.Operators.SoftmaxAttention;

namespace Mlic.Native.Kernels.Gpu;

internal struct SoftmaxArguments
{
    /// <summary>The sources are one whole map, with each one's keys and values in turn.</summary>
    public Layout Queries,
        Joined,
        Output;
    public Windows Windows;
    public int Sources,
        HeadChannels,
        HasBias;

    /// <summary>Whether the sources lie on checkerboards, and a bit for the parity of each.</summary>
    public int Halved,
        Parities;

    public readonly int GroupsPerWindow => (Windows.Slots(Queries.Halved) + SoftmaxAttentionKernel.Warps - 1) >> 3;

    /// <summary>Finds the n-th key of a window. False if there is none.</summary>
    public readonly bool Locate(int window, int n, out int source, out int y, out int x)
    {
        int slots = Windows.Slots(Halved);
        source = n / slots;
        Layout lattice = Joined;
        lattice.Halved = Halved;
        lattice.Parity = (Parities >> source) & 1;
        return Windows.Locate(window, n - source * slots, lattice, out y, out x) & source < Sources;
    }
}

/// <summary>
/// A group for each head of eight queries of a window, a warp for each query. They share each tile of keys, and pass over them
/// three times: for the largest logit, the total weight, and the means. No logit is ever stored.
/// </summary>
internal static class SoftmaxAttentionKernel
{
    public const int Warps = 8,
        Threads = Warps * Lanes;

    /// <summary>Odd, so that the keys' reads fall in different banks.</summary>
    private const int Pitch = MaxHeadChannels + 1;

    public static void Run<TMath>(Buffers buffers, SoftmaxArguments attention)
        where TMath : struct, IArithmetic
    {
        ArrayView<long> partial = SharedMemory.Allocate<long>(Threads);
        ArrayView<int> keys = SharedMemory.Allocate<int>(Lanes * Pitch),
            values = SharedMemory.Allocate<int>(Lanes * Pitch),
            queries = SharedMemory.Allocate<int>(Threads),
            probabilities = SharedMemory.Allocate<int>(Threads);
        int lane = Lane,
            warp = WarpIndex,
            size = attention.HeadChannels,
            channels = attention.Queries.Channels;
        int heads = channels / size,
            block = Grid.IdxX / heads,
            head = Grid.IdxX - block * heads,
            window = block / attention.GroupsPerWindow;
        int slot = (block - window * attention.GroupsPerWindow) * Warps + warp,
            channel = head * size + lane;
        bool asks = attention.Windows.Locate(window, slot, attention.Queries, out int y, out int x);
        queries[Group.IdxX] = asks & lane < size ? buffers.Input[attention.Queries.Index(y, x) + channel] : 0;

        int largest = TMath.IsFixed ? -FixedPoint.Limit : FloatArithmetic.Word(-1e30f),
            keyCount = attention.Sources * attention.Windows.Slots(attention.Halved);
        Sum total = default,
            mean = default;
        Normalizer normalizer = default;
        for (int pass = 0; pass < 3; pass++)
        {
            for (int first = 0; first < keyCount; first += Lanes)
            {
                for (int n = warp; n < Lanes; n += Warps)
                {
                    bool present = attention.Locate(window, first + n, out int from, out int row, out int column) & lane < size;
                    long index = attention.Joined.Index(row, column) + 2 * from * channels + channel;
                    keys[n * Pitch + lane] = present ? buffers.Other[index] : 0;
                    values[n * Pitch + lane] = present & pass == 2 ? buffers.Other[index + channels] : 0;
                }
                Group.Barrier();

                // Each thread takes a key.
                int probability = 0;
                if (attention.Locate(window, first + lane, out int source, out int keyY, out int keyX) & asks)
                {
                    Sum dot = default;
                    for (int c = 0; c < size; c++)
                        dot = TMath.MultiplyAdd(dot, queries[warp * Lanes + c], keys[lane * Pitch + c]);
                    int logit = TMath.Narrow(dot, FixedPoint.FractionBits, ScaleShift);
                    if (attention.HasBias != 0)
                        logit = TMath.Add(
                            logit,
                            buffers.Parameters[BiasRow(attention.Sources - 1 - source, y - keyY, x - keyX) * heads + head]
                        );
                    largest = TMath.Max(largest, logit);
                    int weight = TMath.Decay(TMath.Subtract(largest, logit), buffers);
                    total = pass == 1 ? TMath.AddWeight(total, weight) : total;
                    probability = TMath.Probability(weight, normalizer);
                }
                probabilities[Group.IdxX] = probability;
                Group.Barrier();

                // Each thread takes a channel.
                for (int n = 0; pass == 2 & n < Lanes; n++)
                    mean = TMath.MultiplyAdd(mean, values[n * Pitch + lane], probabilities[warp * Lanes + n]);
                Group.Barrier();
            }

            // Each matters after one pass only, but under a condition their barriers give wrong results on PoCL 7.1.
            largest = (int)Reduce<Largest<TMath>>(partial, largest, lane, Lanes);
            total = Total<TMath>.Of(Reduce<Total<TMath>>(partial, Total<TMath>.Bits(total), lane, Lanes));
            if (pass == 1 & asks)
                normalizer = TMath.Normalize(total);
        }
        if (asks & lane < size)
            buffers.Output[attention.Output.Index(y, x) + channel] = TMath.Narrow(mean, FixedPoint.ProbabilityBits);
    }
}
