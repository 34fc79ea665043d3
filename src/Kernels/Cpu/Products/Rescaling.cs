using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary><see cref="FixedPoint.Rescale"/> on vectors.</summary>
internal static unsafe class Rescaling<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>For when every exponent is negative.</summary>
    /// <param name="shiftPlusOne">One more than the block's shift: the last bit is dropped after rounding.</param>
    [MethodImpl(Inline)]
    public static T Down(int* sums, int* fractionBits, T shiftPlusOne) =>
        (T.ShiftRightEach(T.Load(sums), T.Load(fractionBits) - shiftPlusOne) + T.Of(1)) >> 1;

    /// <summary>For any exponents. A result stops at ±2^30, which still saturates once a bias is added.</summary>
    [MethodImpl(Inline)]
    public static T By(T sums, T exponents)
    {
        T down = T.Max(default(T) - exponents, default), up = T.Min(T.Max(exponents, default), T.Of(30));
        T lastDropped = T.ShiftRightEach(sums, T.Min(T.Max(down - T.Of(1), default), T.Of(31))) & T.Min(down, T.Of(1));
        T rounded = T.ShiftRightEach(sums, T.Min(down, T.Of(31))) + lastDropped, most = T.ShiftRightEach(T.Of(1 << 30), up);
        return T.Min(T.Max(rounded, default(T) - most), most) * T.ShiftRightEach(T.Of(1 << 30), T.Of(30) - up);
    }
}
