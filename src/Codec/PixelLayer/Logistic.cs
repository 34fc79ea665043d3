using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.PixelLayer;

/// <summary>Between probabilities in 16 bits and logits, which are binary logarithms of odds in 256ths.</summary>
internal static class Logistic
{
    public const int Largest = 4095;

    private const double Ln2 = 0.6931471805599453;

    private static readonly ushort[] Probabilities =
    [
        .. Enumerable.Range(-Largest, 2 * Largest + 1).Select(logit => (ushort)Math.Round(65536 * PortableMath.Sigmoid(logit * Ln2 / 256))),
    ];

    /// <summary>The logit of each probability in 12 bits.</summary>
    private static readonly short[] Logits = [.. Enumerable.Range(0, 4096).Select(p => (short)Odds(2 * p + 1, 8191 - 2 * p))];

    /// <summary>Of a positive number below 2^24, in 256ths: its bit length, and a parabola through the next eight bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Log(int value)
    {
        int zeros = BitOperations.LeadingZeroCount((uint)value),
            fraction = (value << zeros >>> 23) & 255;
        return ((31 - zeros) << 8) + fraction + (fraction * (256 - fraction) * 11 >> 13);
    }

    /// <summary>The same, plus a constant. A float holds such a number exactly, as just that length and those bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<int> Logs(Vector256<int> values)
    {
        Vector256<int> bits = Vector256.ConvertToSingle(values).AsInt32() >> 15,
            fraction = bits & Vector256.Create(255);
        return bits + (fraction * (Vector256.Create(2816) - fraction * 11) >> 13);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<int> Limit(Vector128<int> logits) =>
        Vector128.Clamp(logits, Vector128.Create(-Largest), Vector128.Create(Largest));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Odds(int yes, int no) => Limit(Log(yes) - Log(no));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Logit(int probability12) => Logits[probability12];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Probability(int logit) => Probabilities[Limit(logit) + Largest];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Limit(int logit) => Math.Min(Math.Max(logit, -Largest), Largest);
}
