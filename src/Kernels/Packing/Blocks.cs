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
    /// <summary>Those that one call may pack: a large tile's components, in whole registers.</summary>
    private const int MostVectors = 48;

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
        int** vectors = stackalloc int*[MostVectors];
        for (nint n = 0, pitch = Pitch(length); n < count; n++, values += pitch)
            Pad(vectors[n] = values, length);
        Pack(vectors, length, count, mantissas, mantissaPitch, shifts);
    }

    /// <summary>The same for vectors that are whole registers long, or are padded to that with zeros.</summary>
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
        Debug.Assert(count <= MostVectors, "Each vector has room for its energy.");
        int* energies = stackalloc int[(MostVectors + 1) * 16];
        energies = Scratch.Align(energies);
        nint n = 0;
        for (; n + 4 <= count; n += 4)
            FourEnergies(vectors + n, length, energies + n * T.Count);
        for (; (n & (T.Count - 1)) != 0 || n < count; n++)
            T.Store(n < count ? Energy(vectors[n], length) : default, energies + n * T.Count);

        // In a float's last places, twice the most that rounding can do: one for each term that a lane adds, and each fold.
        int doubt = 2 * ((int)length / T.Count + 10);
        T gaps = default;
        for (n = 0; n < count; n += T.Count)
        {
            T totals = T.SumEachF(energies + n * T.Count), low = ShiftOf(totals, -doubt);
            T.Store(low, shifts + n);
            gaps |= ShiftOf(totals, doubt) - low;
        }
        if (T.Sum(gaps) == 0)
            return;
        for (n = 0; n < count; n++)
            shifts[n] = Shift(vectors[n], (int)length);
    }

    /// <summary>Four sums at a time hide the time that an addition takes.</summary>
    [MethodImpl(Inline)]
    private static void FourEnergies(int** vectors, nint length, int* energies)
    {
        int* a = vectors[0], b = vectors[1], c = vectors[2], d = vectors[3];
        T e0 = default, e1 = default, e2 = default, e3 = default;
        for (nint i = 0; i < length; i += T.Count)
        {
            AddSquares(ref e0, a + i);
            AddSquares(ref e1, b + i);
            AddSquares(ref e2, c + i);
            AddSquares(ref e3, d + i);
        }
        T.Store(e0, energies);
        T.Store(e1, energies + T.Count);
        T.Store(e2, energies + 2 * T.Count);
        T.Store(e3, energies + 3 * T.Count);
    }

    /// <summary>A lone vector has its four sums to itself.</summary>
    [MethodImpl(Inline)]
    private static T Energy(int* values, nint length)
    {
        int* end = values + length;
        T e0 = default, e1 = default, e2 = default, e3 = default;
        for (; values + 3 * T.Count < end; values += 4 * T.Count)
        {
            AddSquares(ref e0, values);
            AddSquares(ref e1, values + T.Count);
            AddSquares(ref e2, values + 2 * T.Count);
            AddSquares(ref e3, values + 3 * T.Count);
        }
        for (; values < end; values += T.Count)
            AddSquares(ref e0, values);
        return T.AddF(T.AddF(e0, e1), T.AddF(e2, e3));
    }

    [MethodImpl(Inline)]
    private static void AddSquares(ref T energy, int* values)
    {
        T coarse = T.ToFloat(T.Load(values) >> FixedPoint.EnergyShift);
        T.AccumulateF(ref energy, coarse, coarse);
    }

    /// <summary><see cref="FixedPoint.BlockShift"/>, from a float's exponent: a bit length is that, less its bias of 127, plus 1.</summary>
    [MethodImpl(Inline)]
    private static T ShiftOf(T energy, int lastPlaces) =>
        T.Max((energy + T.Of(lastPlaces + ((2 * (FixedPoint.EnergyShift - 15) - 125) << 23))) >> 24, default);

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
