using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Operators.SoftmaxAttention;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>One launch of a <see cref="SoftmaxAttention"/>, in blocks of a window's queries.</summary>
/// <param name="inputs">As the operator takes them.</param>
/// <param name="bias">Null if there is none.</param>
internal readonly unsafe struct AttentionLaunch(SoftmaxAttention op, in Call call, View* inputs, int* bias)
{
    /// <summary>The queries of a block, and the pitch of all its matrices.</summary>
    public const int Pitch = MaxHeadChannels;

    public readonly View* Inputs = inputs;
    public readonly int* Bias = bias;
    public readonly Windows Windows = op.WindowsOf(call.Inputs[0].Shape);
    public readonly int Sources = call.Inputs.Length / 2,
        Size = op.HeadChannels,
        Heads = call.Inputs[0].Channels / op.HeadChannels;

    public int BlocksPerWindow => (Windows.Slots(Inputs[0].Layout.Halved) + Pitch - 1) / Pitch;

    public int Blocks => Windows.Count * BlocksPerWindow;

    /// <summary>The most keys in a window, with spare rows for register tiles that overrun.</summary>
    public int KeyRows => Sources * Windows.Slots(Inputs[1].Layout.Halved) + 8;
}

/// <summary>A query or a key.</summary>
/// <param name="Input">The index of its tensor. A key's value is in the next.</param>
internal readonly record struct AttentionPlace(int Input, int Y, int X);

/// <summary>Only one block's rows of the attention matrix exist at a time, so memory grows with the keys, not with their square.</summary>
internal readonly unsafe struct SoftmaxAttentionKernel<T, TMath>(AttentionLaunch launch, View output) : IJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    private const int Pitch = AttentionLaunch.Pitch;

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        var scratch = new Scratch(Block.Words(launch) + Pitch * Pitch);
        var block = new Block(launch, task, ref scratch);
        int* means = scratch.Take(Pitch * Pitch);
        for (int head = 0; block.QueryCount > 0 && head < launch.Heads; head++)
        {
            block.Attend(head);
            Softmax<T, TMath>.Means(
                block.Probabilities,
                Pitch,
                block.Values,
                Pitch,
                block.KeyCount,
                block.QueryCount,
                launch.Size,
                means,
                Pitch
            );
            for (int n = 0; n < block.QueryCount; n++)
            {
                int* result = output.At(block.QueryPlaces[n].Y, block.QueryPlaces[n].X) + head * launch.Size;
                Vectors<T, TMath>.Emit(means + n * Pitch, null, result, launch.Size);
            }
        }
    }

    /// <summary>One block's working set. Its queries lie across the lanes.</summary>
    internal readonly struct Block
    {
        public readonly AttentionPlace* QueryPlaces,
            KeyPlaces;
        public readonly int QueryCount,
            KeyCount;

        /// <summary>(position, channel), for the head last attended.</summary>
        public readonly int* Queries,
            Keys,
            Values;

        /// <summary>(key, query), for the head last attended.</summary>
        public readonly int* Probabilities;

        private readonly AttentionLaunch launch;

        /// <summary>The queries, and a run of the keys, as (channel, position).</summary>
        private readonly int* queryPlanes,
            keyPlanes;

        /// <summary>Each query's part of an index into the bias.</summary>
        private readonly int* queryTerms;

        public Block(in AttentionLaunch launch, int index, ref Scratch scratch)
        {
            this.launch = launch;
            QueryPlaces = (AttentionPlace*)scratch.Take(3 * Pitch);
            KeyPlaces = (AttentionPlace*)scratch.Take(3 * launch.KeyRows);
            Keys = scratch.Take(launch.KeyRows * Pitch);
            Values = scratch.Take(launch.KeyRows * Pitch);
            Probabilities = scratch.Take(launch.KeyRows * Pitch);
            Queries = scratch.Take(Pitch * Pitch);
            queryPlanes = scratch.Take(Pitch * Pitch);
            keyPlanes = scratch.Take(Pitch * Pitch);
            queryTerms = scratch.Take(Pitch);
            new Span<int>(Queries, 3 * Pitch * Pitch).Clear();

            (int window, int block) = Math.DivRem(index, launch.BlocksPerWindow);
            QueryCount = Find(0, window, block * Pitch, Pitch, QueryPlaces);
            for (int input = 1; input < 2 * launch.Sources; input += 2)
                KeyCount += Find(input, window, 0, launch.Windows.Slots(launch.Inputs[input].Layout.Halved), KeyPlaces + KeyCount);
            for (int n = 0; QueryCount > 0 && n < Pitch; n++)
                queryTerms[n] = (QueryPlaces[n % QueryCount].Y * Span + QueryPlaces[n % QueryCount].X) * launch.Heads;
        }

        public static long Words(in AttentionLaunch launch) => (3L * Pitch + 3) * launch.KeyRows + (3 * Pitch + 4) * Pitch;

        public int BiasIndex(int query, int key, int head) => queryTerms[query] + KeyTerm(key, head);

        [MethodImpl(Hot)]
        public void Attend(int head)
        {
            int size = launch.Size;
            Collect(launch.Inputs, QueryPlaces, QueryCount, head * size, size, Queries);
            Collect(launch.Inputs, KeyPlaces, KeyCount, head * size, size, Keys);
            Collect(launch.Inputs + 1, KeyPlaces, KeyCount, head * size, size, Values);
            Transpose.Words(Queries, Pitch, queryPlanes, Pitch, Pitch, size);
            for (int first = 0; first < KeyCount; first += Pitch)
            {
                int count = Math.Min(Pitch, KeyCount - first);
                Transpose.Words(Keys + first * Pitch, Pitch, keyPlanes, Pitch, count, size);
                Logits(first, count, head);
            }
            Softmax<T, TMath>.Columns(Probabilities, Pitch, KeyCount, QueryCount);
        }

        /// <summary>Copies some channels of each place into a row of a matrix.</summary>
        [MethodImpl(Hot)]
        public static void Collect(View* tensors, AttentionPlace* places, int count, int channel, int size, int* matrix)
        {
            for (int n = 0; n < count; n++)
                Vectors<T, TMath>.Emit(tensors[places[n].Input].At(places[n].Y, places[n].X) + channel, null, matrix + n * Pitch, size);
        }

        [MethodImpl(Inline)]
        private int KeyTerm(int key, int head) =>
            BiasRow(launch.Sources - 1 - (KeyPlaces[key].Input >> 1), -KeyPlaces[key].Y, -KeyPlaces[key].X) * launch.Heads + head;

        [MethodImpl(Hot)]
        private int Find(int input, int window, int firstSlot, int slots, AttentionPlace* places)
        {
            int count = 0;
            for (int slot = firstSlot; slot < firstSlot + slots; slot++)
            {
                if (launch.Windows.Locate(window, slot, launch.Inputs[input].Layout, out int y, out int x))
                    places[count++] = new AttentionPlace(input, y, x);
            }
            return count;
        }

        [MethodImpl(Hot)]
        private void Logits(int first, int count, int head)
        {
            Sums<T>* sums = stackalloc Sums<T>[4];
            for (int query = 0; query < QueryCount; query += T.Count)
            {
                for (int four = 0; four < count; four += 4)
                {
                    sums[0] = sums[1] = sums[2] = sums[3] = default;
                    Softmax<T, TMath>.Accumulate(keyPlanes + four, Pitch, queryPlanes + query, Pitch, launch.Size, sums);
                    for (int n = 0, key = first + four; n < 4 && four + n < count; n++, key++)
                    {
                        T logit = TMath.Narrow(sums[n], FixedPoint.FractionBits, ScaleShift);
                        if (launch.Bias != null)
                            logit = TMath.Add(logit, T.Gather(launch.Bias, T.Load(queryTerms + query) + T.Of(KeyTerm(key, head))));
                        T.Store(logit, Probabilities + (nint)key * Pitch + query);
                    }
                }
            }
        }
    }
}
