namespace Mlic.Native.Kernels.Arithmetic;

/// <summary>Sorts a Gaussian's scale, in steps, into one of sixteen bins an octave, from 0.11 to 256.</summary>
internal static class ScaleBins
{
    public const float Floor = 0.11f;

    /// <summary><see cref="Floor"/> in Q16.</summary>
    public const int Smallest = 7209;

    /// <summary>Just under 256 in Q16.</summary>
    public const int Largest = (1 << 24) - 1;

    /// <summary>The bin of <see cref="Smallest"/>, counted from 1 in Q16.</summary>
    public const int First = 12 * 16 + 12;

    public const int Count = 24 * 16 - First;

    /// <summary>The bin of a Q16 scale: its leading bit's position, then the next four bits.</summary>
    public static int Index(int scale)
    {
        scale = Math.Min(Math.Max(scale, Smallest), Largest);
        int octave = FixedPoint.BitLength(scale) - 1;
        return octave * 16 + ((scale >> (octave - 4)) & 15) - First;
    }

    /// <summary>The scale in the middle of a bin.</summary>
    public static double Centre(int index) => Math.ScaleB(16.5 + ((index + First) & 15), ((index + First) >> 4) - 4 - 16);
}
