using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Packing;

/// <summary>
/// Block floating point: a vector of int32 becomes int16 mantissas, two to a word, that share one shift. The shift follows the vector's
/// L2 norm, which bounds every dot product, so a product needs no overflow check and no calibration.
/// </summary>
internal static unsafe class Blocks<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>Words to reserve for a vector before it is packed.</summary>
    [MethodImpl(Inline)]
    public static int Pitch(int length) => Scratch.Align(length) + 2 * T.Count;

    /// <summary>A vector's shift. What follows the vector, up to its pitch, may be zeroed.</summary>
    [MethodImpl(Inline)]
    public static int Shift(int* vector, int length)
    {
        if ((length & (2 * T.Count - 1)) != 0)
        {
            T.Store(default, vector + length);
            T.Store(default, vector + length + T.Count);
        }
        T even = default,
            odd = default;
        for (nint i = 0; i < length; i += T.Count)
        {
            T coarse = T.Load(vector + i) >> FixedPoint.EnergyShift,
                upper = T.ShiftRightWide(coarse, 32);
            even = T.AddWide(even, T.MultiplyWide(coarse, coarse));
            odd = T.AddWide(odd, T.MultiplyWide(upper, upper));
        }
        return FixedPoint.BlockShift(T.SumWide(T.AddWide(even, odd)));
    }

    /// <summary>Packs <paramref name="count"/> vectors, each <see cref="Pitch"/> from the last, into whole registers.</summary>
    [MethodImpl(Hot)]
    public static void Pack(int* values, int length, int count, int* mantissas, nint mantissaPitch, int* shifts)
    {
        nint pitch = Pitch(length);

        // All the shifts come first, so that their long dependency chains overlap.
        for (nint n = 0; n < count; n++)
            shifts[n] = Shift(values + n * pitch, length);

        for (nint n = 0; n < count; n++)
        {
            int* vector = values + n * pitch,
                packed = mantissas + n * mantissaPitch;
            int shift = shifts[n];
            T half = T.Of(1 << shift >> 1);
            for (nint i = 0; i < length; i += 2 * T.Count, packed += T.Count)
                T.Store(T.Pack((T.Load(vector + i) + half) >> shift, (T.Load(vector + i + T.Count) + half) >> shift), packed);
            Debug.Assert(SquaredNorm(mantissas + n * mantissaPitch, length) < int.MaxValue, "A block's squared norm fits 32 bits.");
        }
    }

    /// <summary>By Cauchy-Schwarz, this bounds the dot product of any two blocks.</summary>
    [MethodImpl(Hot)]
    private static float SquaredNorm(int* packed, int length)
    {
        T total = default;
        for (nint i = 0; 2 * i < length; i += T.Count)
            total = T.AddF(total, FloatVectors<T>.Abs(T.ToFloat(T.MultiplyPairs(T.Load(packed + i), T.Load(packed + i)))));
        return T.SumF(total);
    }
}
