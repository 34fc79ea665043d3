using System.Runtime.Intrinsics.X86;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>
/// Two jobs. The first sums keys and values into a small matrix for each head, ordered (key channel, value channel); a task takes 16
/// key channels, as (position, channel). The second lets runs of queries read it, transposed to (channel, position). Either way a
/// softmax runs down columns, and so along no vector.
/// </summary>
internal static unsafe class LinearAttentionKernel<T, TMath>
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    /// <summary>Key channels in a task: one cache line.</summary>
    private const int Band = 16;

    /// <summary>Positions worked on together.</summary>
    private const int Run = 64;

    /// <summary>Positions from the one that is read to the one that is prefetched.</summary>
    private const int Ahead = 16;

    public static void Launch(LinearAttention op, in Call call, in Tensor output, WorkerTeam team)
    {
        int size = op.HeadChannels,
            channels = output.Channels;
        int* summaries = stackalloc int[channels * size];
        team.Run(new Summarize(new View(call.Inputs[1]), new View(call.Inputs[2]), size, summaries), channels / Band);
        team.Run(new Answer(new View(call.Inputs[0]), new View(output), size, summaries), (output.Shape.Positions + Run - 1) / Run);
    }

    /// <summary>Copies some channels of consecutive positions into a dense matrix.</summary>
    [MethodImpl(Hot)]
    private static void Collect(in View source, in Layout positions, int first, int count, int channel, int width, int* matrix)
    {
        for (int n = first, end = first + count; n < end;)
        {
            positions.Locate(n, out int y, out int x);
            int length = Math.Min(end - n, positions.Columns - (x >> positions.Halved));
            for (n += length; length > 0; length--, x += 1 << positions.Halved, matrix += width)
            {
                int* vector = source.Read(y, x) + channel;
                for (nint c = 0; c < width; c += T.Count)
                {
                    // The hardware does not foresee strides this long.
                    if (Sse.IsSupported)
                        Sse.Prefetch1(vector + c + Ahead * source.Layout.Stride);
                    T.Store(T.Load(vector + c), matrix + c);
                }
            }
        }
    }

    private readonly struct Summarize(View keys, View values, int size, int* summaries) : IJob
    {
        [MethodImpl(Hot)]
        void IJob.Run(int task)
        {
            int positions = keys.Layout.Positions,
                channel = task * Band,
                vectors = size / T.Count;
            var scratch = new Scratch((long)positions * Band + Run * size + 2 * Band * size);
            int* probabilities = scratch.Take(positions * Band),
                block = scratch.Take(Run * size);
            var sums = (Sums<T>*)scratch.Take(2 * Band * size);
            new Span<Sums<T>>(sums, Band * vectors).Clear();

            Collect(keys, keys.Layout, 0, positions, channel, Band, probabilities);
            Softmax<T, TMath>.Columns(probabilities, Band, positions, Band);
            for (int first = 0; first < positions; first += Run)
            {
                int count = Math.Min(Run, positions - first);
                Collect(values, keys.Layout, first, count, channel / size * size, size, block);
                for (int v = 0; v < vectors; v++)
                {
                    for (int i = 0; i < Band; i += 4)
                        Softmax<T, TMath>.Accumulate(
                            probabilities + first * Band + i,
                            Band,
                            block + v * T.Count,
                            size,
                            count,
                            sums + v * Band + i
                        );
                }
            }

            for (int v = 0; v < vectors; v++)
            {
                for (int i = 0; i < Band; i++)
                    T.Store(TMath.NarrowMean(sums[v * Band + i]), summaries + (channel + i) * size + v * T.Count);
            }
        }
    }

    private readonly struct Answer(View queries, View output, int size, int* summaries) : IJob
    {
        [MethodImpl(Hot)]
        void IJob.Run(int task)
        {
            int first = task * Run,
                count = Math.Min(Run, output.Layout.Positions - first);
            var scratch = new Scratch(2 * Run * size);
            int* block = scratch.Take(Run * size),
                probabilities = scratch.Take(Run * size);
            new Span<int>(probabilities, Run * size).Clear();
            for (int head = 0; head < output.Channels; head += size)
            {
                Collect(queries, output.Layout, first, count, head, size, block);
                Transpose.Words(block, size, probabilities, Run, count, size);
                Softmax<T, TMath>.Columns(probabilities, Run, size, count);
                Softmax<T, TMath>.Means(probabilities, Run, summaries + head * size, size, size, count, size, block, size);
                for (int n = 0; n < count; n++)
                {
                    output.Layout.Locate(first + n, out int y, out int x);
                    Vectors<T, TMath>.Emit(block + n * size, null, output.At(y, x) + head, size);
                }
            }
        }
    }
}
