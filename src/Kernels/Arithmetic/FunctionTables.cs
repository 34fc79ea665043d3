namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>Wherever a back end keeps its copy of <see cref="FunctionTables.Words"/>.</summary>
internal interface ITables
{
    int this[int index] { get; }
}

/// <summary>The tables behind fixed-point GELU, tanh, exp and magnitudes: each samples [0, 16) in steps of 1/128.</summary>
internal readonly struct FunctionTables : ITables
{
    public const int Length = 2048;

    /// <summary>The bits of a Q16.16 argument that fall between two samples.</summary>
    public const int FractionBits = 9;

    /// <summary>Arguments are clamped to this.</summary>
    public const int LargestArgument = (Length << FractionBits) - 1;

    /// <summary>An interpolated table's entry is the sample, shifted by this, over the signed step to the next sample.</summary>
    public const int SlopeBits = 12;

    /// <summary>Where <c>t * Phi(-t)</c> starts, interpolated, in Q16.</summary>
    public const int GeluDip = 0;

    /// <summary>Where <c>tanh(t)</c> starts, interpolated, in Q16.</summary>
    public const int Tanh = Length;

    /// <summary>Where <c>exp(-t)</c> starts, in Q24. The last entry is zero.</summary>
    public const int Decay = 2 * Length;

    /// <summary>Where a quarter of the magnitude of <c>8 t</c> starts, interpolated, in Q16.</summary>
    public const int Magnitude = 3 * Length;

    /// <summary>All four tables, pinned.</summary>
    public static int[] Words { get; } = Build();

    public int this[int index] => Words[index];

    private static int[] Build()
    {
        int[] words = GC.AllocateArray<int>(4 * Length, pinned: true);
        Interpolate(words.AsSpan(GeluDip, Length), t => t * PortableMath.NormalTail(t));
        Interpolate(words.AsSpan(Tanh, Length), PortableMath.Tanh);
        Interpolate(words.AsSpan(Magnitude, Length), t => (Math.Sqrt(Math.Sqrt(1 + 1024 * t * t)) - 1) / 4);
        for (int i = 0; i < Length - 1; i++)
            words[Decay + i] = (int)Math.Round(PortableMath.Exp(-i / 128.0) * (1 << 24));
        return words;
    }

    private static void Interpolate(Span<int> table, Func<double, double> function)
    {
        int sample = 0;
        for (int i = 0; i < Length; i++)
        {
            int next = (int)Math.Round(function((i + 1) / 128.0) * 65536);
            table[i] = sample << SlopeBits | (next - sample) & ((1 << SlopeBits) - 1);
            sample = next;
        }
    }
}
