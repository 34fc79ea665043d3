using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>Goes through the same blocks as the forward kernel, and computes their probabilities again.</summary>
internal static unsafe class SoftmaxAttentionGradient<T>
    where T : unmanaged, ILanes<T>
{
    private const int Pitch = AttentionLaunch.Pitch;
    private const float Scale = 1f / (1 << SoftmaxAttention.ScaleShift);

    /// <param name="gradients">Of the launch's inputs.</param>
    /// <param name="biasSums">Null if there is no bias to learn.</param>
    [MethodImpl(Hot)]
    public static void Run(in AttentionLaunch launch, View* gradients, View outputGradient, float* biasSums)
    {
        int size = launch.Size,
            rows = Math.Max(launch.KeyRows, Pitch + MatrixTile.Rows);
        for (int index = 0; index < launch.Blocks; index++)
        {
            var scratch = new Scratch(SoftmaxAttentionKernel<T, FloatVectors<T>>.Block.Words(launch) + 2L * (rows + Pitch) * Pitch);
            var block = new SoftmaxAttentionKernel<T, FloatVectors<T>>.Block(launch, index, ref scratch);
            int* upstream = scratch.Take(Pitch * Pitch),
                planes = scratch.Take(Pitch * Pitch),
                logits = scratch.Take(rows * Pitch),
                result = scratch.Take(rows * Pitch);
            new Span<int>(upstream, 2 * Pitch * Pitch).Clear();

            (int queries, int keys) = (block.QueryCount, block.KeyCount);
            for (int head = 0, channel = 0; queries > 0 && head < launch.Heads; head++, channel += size)
            {
                block.Attend(head);
                SoftmaxAttentionKernel<T, FloatVectors<T>>.Block.Collect(
                    &outputGradient,
                    block.QueryPlaces,
                    queries,
                    channel,
                    size,
                    upstream
                );
                Transpose.Words(upstream, Pitch, planes, Pitch, Pitch, size);
                AttentionGradients<T>.Multiply(block.Values, Pitch, 1, planes, Pitch, logits, Pitch, keys, queries, size);
                AttentionGradients<T>.SoftmaxColumns(block.Probabilities, logits, Pitch, keys, queries);
                for (int key = 0; biasSums != null && key < keys; key++)
                {
                    for (int query = 0; query < queries; query++)
                        biasSums[block.BiasIndex(query, key, head)] += ((float*)logits)[key * Pitch + query];
                }

                AttentionGradients<T>.Multiply(logits, 1, Pitch, block.Keys, Pitch, result, Pitch, queries, size, keys);
                Distribute(result, Scale, gradients, block.QueryPlaces, queries, channel, size);
                AttentionGradients<T>.Multiply(logits, Pitch, 1, block.Queries, Pitch, result, Pitch, keys, size, queries);
                Distribute(result, Scale, gradients, block.KeyPlaces, keys, channel, size);
                AttentionGradients<T>.Multiply(block.Probabilities, Pitch, 1, upstream, Pitch, result, Pitch, keys, size, queries);
                Distribute(result, 1, gradients + 1, block.KeyPlaces, keys, channel, size);
            }
        }
    }

    [MethodImpl(Hot)]
    private static void Distribute(int* matrix, float factor, View* gradients, AttentionPlace* places, int count, int channel, int size)
    {
        for (int n = 0; n < count; n++, matrix += Pitch)
        {
            int* to = gradients[places[n].Input].Find(places[n].Y, places[n].X);
            for (nint c = 0; to != null && c < size; c += T.Count)
                T.Store(T.MultiplyAddF(T.Load(matrix + c), FloatVectors<T>.Of(factor), T.Load(to + channel + c)), to + channel + c);
        }
    }
}
