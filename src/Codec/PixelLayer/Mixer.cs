using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// Codes a bit by a weighted sum of logits, and learns the weights as it goes: the logistic mixing of PAQ. Each weight is the sum of
/// three, from sets that contexts choose, so a rare context starts from what the common ones have learnt.
/// </summary>
internal sealed class Mixer
{
    private const int Lanes = 8;

    private readonly Vector256<int>[] weights;
    private readonly int vectors;

    /// <param name="first">The starting weights of the first <paramref name="shared"/> sets, in 16 fraction bits. The others are 0.</param>
    public Mixer(int sets, int shared, ReadOnlySpan<int> first)
    {
        vectors = (first.Length + Lanes - 1) / Lanes;
        weights = new Vector256<int>[sets * vectors];
        for (int i = 0; i < shared * vectors; i++)
            weights[i] = Vector256.Create(first[(i % vectors * Lanes)..]);
    }

    /// <summary>See <see cref="BitCoder.Code(int, bool)"/>. The inputs are logits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Code(BitCoder coder, ReadOnlySpan<Vector256<int>> inputs, bool bit, int set0, int set1, int set2)
    {
        inputs = inputs[..vectors];
        Span<Vector256<int>> a = weights.AsSpan(set0 * vectors, inputs.Length),
            b = weights.AsSpan(set1 * vectors, inputs.Length),
            c = weights.AsSpan(set2 * vectors, inputs.Length);
        Vector256<int> sums = default;
        for (int i = 0; i < inputs.Length; i++)
            sums += ((a[i] + b[i] + c[i]) >> 4) * inputs[i] >> 4;
        int probability = Logistic.Probability(Vector256.Sum(sums) >> 8),
            coded = coder.Code(probability, bit);

        var error = Vector256.Create(((coded << 16) - probability) >> 1);
        for (int i = 0; i < inputs.Length; i++)
        {
            Vector256<int> change = (inputs[i] * error + Vector256.Create(1 << 15)) >> 16;
            (a[i], b[i], c[i]) = (Limit(a[i] + change), Limit(b[i] + change), Limit(c[i] + change));
        }
        return coded;
    }

    /// <summary>This keeps every product within 32 bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<int> Limit(Vector256<int> weights) =>
        Vector256.Clamp(weights, Vector256.Create(-1 << 19), Vector256.Create(1 << 19));
}
