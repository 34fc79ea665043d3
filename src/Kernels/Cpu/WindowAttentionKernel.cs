using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Operators.WindowAttention;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>
/// Attends within one window at a time, which is never unfolded into memory. Its 25 taps are padded to 32 and transposed to (channel,
/// tap), so that the queries lie across the lanes: a key is a broadcast, and the softmax needs no sideways sum.
/// </summary>
internal readonly unsafe struct WindowAttentionKernel<T, TMath>(View input, View output, int* positionBias) : IChunkedJob
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    /// <summary>The taps, padded to whole vectors.</summary>
    public const int Pitch = 32;

    public Chunks Chunks { get; } = new(output.Layout.Positions, 1024);

    [MethodImpl(Hot)]
    public void Run(int task)
    {
        var window = new Window(new Scratch(Window.Words).Take(Window.Words), positionBias);
        for ((int n, int end) = Chunks[task]; n < end; n++)
        {
            output.Layout.Locate(n, out int y, out int x);
            window.Load(input, y, x);
            for (int head = 0; head < Heads; head++)
            {
                window.Attend(head);
                Softmax<T, TMath>.Means(
                    window.Probabilities,
                    Pitch,
                    window.Vectors + 2 * Channels + head * HeadChannels,
                    3 * Channels,
                    Taps,
                    Taps,
                    HeadChannels,
                    output.At(y, x) + head * HeadChannels,
                    Channels
                );
            }
        }
    }

    /// <summary>One window's working set.</summary>
    internal readonly struct Window
    {
        public const int Words = (3 * Channels + 2 * Channels + Heads * Pitch + Pitch + 1) * Pitch;

        /// <summary>(tap, channel), as in the input.</summary>
        public readonly int* Vectors;

        /// <summary>(key, query) for the head last attended.</summary>
        public readonly int* Probabilities;

        /// <summary>Queries, then keys, as (channel, tap).</summary>
        private readonly int* planes;

        /// <summary>(head, key, query).</summary>
        private readonly int* bias;

        /// <summary>The mask's penalty at each tap that is an anchor, else zero.</summary>
        private readonly int* penalties;

        public Window(int* memory, int* positionBias)
        {
            new Span<int>(memory, Words).Clear();
            Vectors = memory;
            planes = Vectors + 3 * Channels * Pitch;
            bias = planes + 2 * Channels * Pitch;
            Probabilities = bias + Heads * Pitch * Pitch;
            penalties = Probabilities + Pitch * Pitch;
            for (int key = 0; key < Taps; key++)
            {
                for (int query = 0; query < Taps; query++)
                {
                    for (int head = 0; head < Heads; head++)
                        bias[(head * Pitch + key) * Pitch + query] = positionBias[Offset(query, key) * Heads + head];
                }
            }
        }

        [MethodImpl(Hot)]
        public void Load(in View input, int y, int x)
        {
            int penalty = TMath.IsFixed ? FixedArithmetic.FromInteger(MaskPenalty) : FloatArithmetic.FromInteger(MaskPenalty);
            for (int tap = 0; tap < Taps; tap++)
            {
                int ty = y + tap / Size - Size / 2,
                    tx = x + tap % Size - Size / 2;
                int* source = input.Read(ty, tx);
                for (nint c = 0; c < 3 * Channels; c += T.Count)
                    T.Store(T.Load(source + c), Vectors + tap * 3 * Channels + c);
                penalties[tap] = source != Constants.Zeros && ((ty + tx) & 1) == 1 ? penalty : 0;
            }
            Transpose.Words(Vectors, 3 * Channels, planes, Pitch, 28, 2 * Channels);
        }

        [MethodImpl(Hot)]
        public void Attend(int head)
        {
            int* queries = planes + head * HeadChannels * Pitch,
                keys = queries + Channels * Pitch;
            int* memory = stackalloc int[9 * 16];
            var sums = (Sums<T>*)Scratch.Align(memory);
            for (nint query = 0; query < Taps; query += T.Count)
            {
                for (nint first = 0; first < Taps; first += 4)
                {
                    sums[0] = sums[1] = sums[2] = sums[3] = default;
                    Softmax<T, TMath>.Accumulate(keys + first, Pitch, queries + query, Pitch, HeadChannels, sums);
                    for (nint key = first; key < first + 4 && key < Taps; key++)
                    {
                        T dot = TMath.Narrow(sums[key - first], FixedPoint.FractionBits, ScaleShift);
                        T logit = TMath.Add(dot, T.Load(bias + (head * Pitch + key) * Pitch + query));
                        T.Store(
                            penalties[key] == 0 ? TMath.Minus(logit, T.Load(penalties + query)) : logit,
                            Probabilities + key * Pitch + query
                        );
                    }
                }
            }
            Softmax<T, TMath>.Columns(Probabilities, Pitch, Taps, Taps);
        }
    }
}
