namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>The normal distribution in integers, out of 2^24.</summary>
internal static class NormalTails
{
    public const int Bits = 24;

    /// <summary>Phi(-t), at the arguments of <see cref="FunctionTables"/>.</summary>
    private static readonly int[] Tails = Tabulate();

    /// <param name="scale">In Q16.16.</param>
    public static int Inverse(int scale) => (int)((1L << 40) / scale);

    /// <summary>The mass below a point.</summary>
    /// <param name="distance">From the mean, in Q16.16.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Below(long distance, int inverseScale)
    {
        int t = (int)Math.Min(Math.Abs(distance) * inverseScale >> 24, FunctionTables.LargestArgument),
            i = t >> FunctionTables.FractionBits,
            tail = Tails[i] - ((Tails[i] - Tails[i + 1]) * (t - (i << FunctionTables.FractionBits)) >> FunctionTables.FractionBits);
        return distance < 0 ? tail : (1 << Bits) - tail;
    }

    private static int[] Tabulate()
    {
        var tails = new int[FunctionTables.Length + 1];
        for (int i = 0; i < tails.Length && (i == 0 || tails[i - 1] > 0); i++)
            tails[i] = (int)Math.Round(PortableMath.NormalTail(i / 128.0) * (1 << Bits));
        return tails;
    }
}
