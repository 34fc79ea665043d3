using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Simd;

/// <summary>Integers from 0 to 2^52 as doubles, half the lanes at a time: vectors can divide those, and take their roots.</summary>
internal static class Doubles<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Adding 2^52 leaves a small whole double in the low bits, and subtracting it does the reverse.</summary>
    private const double Magic = 1L << 52;

    [MethodImpl(Inline)]
    public static T Of(double value) => T.OfWide(BitConverter.DoubleToInt64Bits(value));

    /// <summary>The even or the odd lanes, as 64-bit integers.</summary>
    [MethodImpl(Inline)]
    public static T Half(T words, bool isOdd) => isOdd ? T.ShiftRightWide(words, 32) : words & T.OfWide(uint.MaxValue);

    [MethodImpl(Inline)]
    public static T From(T wide) => T.AddD(wide | Of(Magic), Of(-Magic));

    /// <summary>Leaves the nearest integer in the low word.</summary>
    [MethodImpl(Inline)]
    public static T Round(T value) => T.AddD(value, Of(Magic));
}
