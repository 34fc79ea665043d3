using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;
using static Mlic.Native.Kernels.Operators.WindowAttention;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>
/// One window of attention, in float. Its 25 taps are padded to 32 and transposed to (channel, tap), so that the queries lie across the
/// lanes: a key is a broadcast, and the softmax needs no sideways sum.
/// </summary>
internal readonly unsafe struct AttentionWindow<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The taps, padded to whole vectors.</summary>
    public const int Pitch = 32;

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

    public AttentionWindow(int* memory, int* positionBias)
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
        int penalty = FloatArithmetic.FromInteger(MaskPenalty);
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
                Softmax<T, FloatVectors<T>>.Accumulate(keys + first, Pitch, queries + query, Pitch, HeadChannels, sums);
                for (nint key = first; key < first + 4 && key < Taps; key++)
                {
                    T dot = FloatVectors<T>.Narrow(sums[key - first], FixedPoint.FractionBits, ScaleShift);
                    T logit = T.AddF(dot, T.Load(bias + (head * Pitch + key) * Pitch + query));
                    T.Store(
                        penalties[key] == 0 ? T.SubtractF(logit, T.Load(penalties + query)) : logit,
                        Probabilities + key * Pitch + query
                    );
                }
            }
        }
        Softmax<T, FloatVectors<T>>.Columns(Probabilities, Pitch, Taps, Taps);
    }
}
