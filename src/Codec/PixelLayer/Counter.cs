using System.Runtime.CompilerServices;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// How often a bit was 1 in one context: a probability in 22 bits, less a half, above a count in 10. So zeroed memory knows nothing.
/// </summary>
internal struct Counter
{
    private const int Half = 1 << 21;

    private static readonly int[] Shares = [.. Enumerable.Range(0, 1024).Select(count => 131072 / (2 * count + 3))];

    private int state;



    /// <summary>In 16 bits, and never 0.</summary>
    public readonly int Probability => (state >> 16) + 32768 | 1;

    public readonly int Logit
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Logistic.Logit((state >> 20) + 2048);
    }

    /// <param name="memory">The count stops here, so that older bits fade.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Learn(int bit, int memory = 1023)
    {
        int count = state & 1023,
            probability = state >> 10;
        probability += (int)((long)(bit * (2 * Half - 1) - Half - probability) * Shares[count] >> 16);
        state = probability << 10 | (count + Hashing.Bit(count < memory));
    }
}
