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
    public static int Pitch(int length) => Scratch.Align(length) + T.Count;

    /// <summary>A vector's shift. What follows the vector, up to its pitch, may be zeroed.</summary>
    [MethodImpl(Hot)]
    public static int Shift(int* vector, int length)
    {
        Pad(vector, length);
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
    /// <param name="shifts">It is written in whole registers too.</param>
    [MethodImpl(Hot)]
    public static void Pack(int* values, int length, int count, int* mantissas, nint mantissaPitch, int* shifts)
    {
        int** vectors = stackalloc int*[16];
        for (nint first = 0, pitch = Pitch(length); first < count; first += T.Count)
        {
            nint batch = Math.Min(T.Count, count - first);
            for (nint n = 0; n < batch; n++, values += pitch)
                Pad(vectors[n] = values, length);
            Pack(vectors, length, batch, mantissas + first * mantissaPitch, mantissaPitch, shifts + first);
        }
    }

    /// <summary>Packs at most one vector for each lane. Each is whole registers long, or is padded to that with zeros.</summary>
    [MethodImpl(Hot)]
    public static void Pack(int** vectors, nint length, nint count, int* mantissas, nint mantissaPitch, int* shifts)
    {
        FindShifts(vectors, length, count, shifts);
        for (nint n = 0; n < count; n++, mantissas += mantissaPitch)
        {
            int* vector = vectors[n], end = vector + length, packed = mantissas;
            T shift = T.Of(shifts[n]), half = T.Of(1 << shifts[n] >> 1);
            for (; vector + T.Count < end; vector += 2 * T.Count, packed += T.Count)
                T.Store(
                    T.Pack(T.ShiftRightEach(T.Load(vector) + half, shift), T.ShiftRightEach(T.Load(vector + T.Count) + half, shift)),
                    packed
                );
            if (vector < end)
                T.Store(T.Pack(T.ShiftRightEach(T.Load(vector) + half, shift), default), packed);
            Debug.Assert(shifts[n] == Shift(vectors[n], (int)length), "A shift from float sums is the exact one.");
            Debug.Assert(SquaredNorm(mantissas, (int)length) < int.MaxValue, "A block's squared norm fits 32 bits.");
        }
    }

    /// <summary>
    /// A shift needs only its energy's exponent. So the energies are summed in float, and folded together until each has one lane. Only
    /// if one lies too near a power of four to be sure of are they summed again in integers.
    /// </summary>
    [MethodImpl(Hot)]
    private static void FindShifts(int** vectors, nint length, nint count, int* shifts)
    {
        T energies = Energies(vectors, length, 0, count - 1);
        if (T.Count > 4)
            energies = T.AddPairsF(energies, Energies(vectors, length, 4, count - 1));
        if (T.Count > 8)
            energies = T.AddPairsF(
                energies,
                T.AddPairsF(Energies(vectors, length, 8, count - 1), Energies(vectors, length, 12, count - 1))
            );

        // Twice the most that rounding can do: 2^-24 for each term that a lane adds, each fold, and the product below.
        float doubt = (float)(length / T.Count + 8) / (1 << 23);
        T low = ShiftOf(energies, 1 - doubt);
        T.Store(low, shifts);
        if (T.Sum(ShiftOf(energies, 1 + doubt) - low) == 0)
            return;
        for (nint n = 0; n < count; n++)
            shifts[n] = Shift(vectors[n], (int)length);
    }

    /// <summary>Those of four vectors, each in a quarter of the lanes.</summary>
    [MethodImpl(Inline)]
    private static T Energies(int** vectors, nint length, nint first, nint last)
    {
        if (first > last)
            return default;
        int* a = vectors[first], b = vectors[Math.Min(first + 1, last)];
        int* c = vectors[Math.Min(first + 2, last)], d = vectors[Math.Min(first + 3, last)];
        T e0 = default, e1 = default, e2 = default, e3 = default;
        for (nint i = 0; i < length; i += T.Count)
        {
            AddSquares(ref e0, a + i);
            AddSquares(ref e1, b + i);
            AddSquares(ref e2, c + i);
            AddSquares(ref e3, d + i);
        }
        return T.AddPairsF(T.AddPairsF(e0, e1), T.AddPairsF(e2, e3));
    }

    [MethodImpl(Inline)]
    private static void AddSquares(ref T energy, int* values)
    {
        T coarse = T.ToFloat(T.Load(values) >> FixedPoint.EnergyShift);
        T.AccumulateF(ref energy, coarse, coarse);
    }

    /// <summary><see cref="FixedPoint.BlockShift"/>, from a float's exponent: a bit length is that, less its bias of 127, plus 1.</summary>
    [MethodImpl(Inline)]
    private static T ShiftOf(T energy, float factor) =>
        T.Max((((T.MultiplyF(energy, FloatVectors<T>.Of(factor)) >> 23) - T.Of(125)) >> 1) + T.Of(FixedPoint.EnergyShift - 15), default);

    [MethodImpl(Inline)]
    private static void Pad(int* vector, int length)
    {
        if ((length & (T.Count - 1)) != 0)
            T.Store(default, vector + length);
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
