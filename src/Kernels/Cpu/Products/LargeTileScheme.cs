using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Arithmetic.LargeTile;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary><see cref="LargeTile"/> on vectors, laid out as in <see cref="Winograd4Scheme{T}"/>.</summary>
internal readonly unsafe struct LargeTileScheme<T> : IScheme
    where T : unmanaged, ILanes<T>
{
    public static int Side => LargeTile.Side;

    /// <summary>Few tiles need a shift, so it is found during a first try without one.</summary>
    [MethodImpl(Inline)]
    public static int Gather(in Product product, int y, int x, int* components, nint pitch)
    {
        int shift = InputShift(Transform<Unshifted>(product, y, x, components, pitch, 0));
        if (shift > 0)
            Transform<Shifted>(product, y, x, components, pitch, shift);
        return shift;
    }

    [MethodImpl(Hot)]
    public static void Finish(in Product product, in RowProducts row, int* values, nint pitch)
    {
        int* shifts = stackalloc int[Components], half = stackalloc int[24 * 16 + 16];
        half = Scratch.Align(half);
        int largest = 0;
        for (int i = 0; i < Components; i++)
            largest = Math.Max(largest, row.Shifts[i]);
        for (int i = 0; i < Components; i++)
            shifts[i] = largest + Headroom - 1 - row.Shifts[i];

        nint sumPitch = row.SumPitch, bitsPitch = product.PaddedFilters;
        int* fewest = product.FractionBits + Components * bitsPitch + row.FirstFilter, bias = product.Bias + row.FirstFilter;
        for (nint f = 0; f < pitch; f += T.Count)
        {
            int* sums = row.Sums + f, bits = product.FractionBits + row.FirstFilter + f;
            T least = T.Load(fewest + f);
            for (nint i = 0; i < Taps; i++)
            {
                int* shift = shifts + Taps * i;
                T m0 = Term(sums, bits, least, shift), m1 = Term(sums + sumPitch, bits + bitsPitch, least, shift + 1);
                sums += 2 * sumPitch;
                bits += 2 * bitsPitch;
                T m2 = Term(sums, bits, least, shift + 2), m3 = Term(sums + sumPitch, bits + bitsPitch, least, shift + 3);
                sums += 2 * sumPitch;
                bits += 2 * bitsPitch;
                T m4 = Term(sums, bits, least, shift + 4), m5 = Term(sums + sumPitch, bits + bitsPitch, least, shift + 5);
                sums += 2 * sumPitch;
                bits += 2 * bitsPitch;
                Fold(m0, m1, m2, m3, m4, m5, half + i * T.Count, Taps * T.Count);
            }
            for (nint j = 0; j < Side; j++)
            {
                Prefetch.Outputs(row, Side * j, f);
                int* m = half + Taps * j * T.Count;
                T m0 = T.Load(m), m1 = T.Load(m + T.Count), m2 = T.Load(m + 2 * T.Count), m3 = T.Load(m + 3 * T.Count);
                Fold(m0, m1, m2, m3, T.Load(m + 4 * T.Count), T.Load(m + 5 * T.Count), values + j * pitch + f, Side * pitch);
            }
        }
        Rescale(values, pitch, largest + Headroom, fewest, bias, product.FewestFractionBits);
    }

    /// <summary>Turns sums in units of 2^(exponent - their filter's fewest fraction bits) into outputs.</summary>
    [MethodImpl(Hot)]
    private static void Rescale(int* values, nint pitch, int exponent, int* fewest, int* bias, int fewestOfAll)
    {
        for (nint f = 0; exponent < fewestOfAll && f < pitch; f += T.Count)
        {
            T shift = T.Load(fewest + f) - T.Of(exponent + 1), added = T.Load(bias + f);
            for (int* value = values + f, end = value + Side * Side * pitch; value != end; value += pitch)
                T.Store(FixedVectors<T>.Add((T.ShiftRightEach(T.Load(value), shift) + T.Of(1)) >> 1, added), value);
        }
        for (nint f = 0; exponent >= fewestOfAll && f < pitch; f += T.Count)
        {
            T exponents = T.Of(exponent) - T.Load(fewest + f), added = T.Load(bias + f);
            for (int* value = values + f, end = value + Side * Side * pitch; value != end; value += pitch)
                T.Store(FixedVectors<T>.Add(Rescaling<T>.By(T.Load(value), exponents), added), value);
        }
    }

    /// <summary>Returns the inputs' magnitudes, ORed together.</summary>
    [MethodImpl(Hot)]
    private static int Transform<TKind>(in Product product, int y, int x, int* components, nint pitch, int shift)
        where TKind : struct
    {
        int** taps = stackalloc int*[Components];
        int* half = stackalloc int[Components * 16 + 16];
        half = Scratch.Align(half);
        int magnitudes = 0;
        for (View* input = product.Inputs; input < product.Inputs + product.InputCount; input++)
        {
            input->ReadSquare(y - 1, x - 1, Taps, taps);
            nint channels = input->Channels, nextTile = Side * input->Layout.Stride;
            T whole = default, last = default;
            for (nint c = 0; c < channels; c += T.Count)
            {
                (whole, last) = (whole | last, default);
                for (nint i = 0; i < Taps; i++)
                {
                    int** d = taps + Taps * i;
                    Prefetch.Lines(d + 2, 1, c + nextTile);
                    T d0 = Read<TKind>(d[0] + c, shift), d1 = Read<TKind>(d[1] + c, shift), d2 = Read<TKind>(d[2] + c, shift);
                    T d3 = Read<TKind>(d[3] + c, shift), d4 = Read<TKind>(d[4] + c, shift), d5 = Read<TKind>(d[5] + c, shift);
                    last |= T.Abs(d0) | T.Abs(d1) | T.Abs(d2) | T.Abs(d3) | T.Abs(d4) | T.Abs(d5);
                    Spread(d0, d1, d2, d3, d4, d5, half + i * T.Count, Taps * T.Count);
                }
                for (nint j = 0; j < Taps; j++)
                {
                    int* d = half + Taps * j * T.Count;
                    T d0 = T.Load(d), d1 = T.Load(d + T.Count), d2 = T.Load(d + 2 * T.Count), d3 = T.Load(d + 3 * T.Count);
                    Spread(d0, d1, d2, d3, T.Load(d + 4 * T.Count), T.Load(d + 5 * T.Count), components + j * pitch + c, Taps * pitch);
                }
            }

            // The last vector may reach past the channels.
            T.Store(whole, half);
            T.Store(last, half + T.Count);
            for (nint lane = 0; lane <= T.Count + ((channels - 1) & (T.Count - 1)); lane++)
                magnitudes |= half[lane];
            components += channels;
        }
        return magnitudes;
    }

    [MethodImpl(Inline)]
    private static T Read<TKind>(int* values, int shift) => typeof(TKind) == typeof(Shifted) ? T.Load(values) >> shift : T.Load(values);

    [MethodImpl(Inline)]
    private static void Spread(T d0, T d1, T d2, T d3, T d4, T d5, int* to, nint pitch)
    {
        T even = d4 - NineQuarters(d2), odd = d3 - NineQuarters(d1), farEven = NineQuarters(d4) - d2, farOdd = NineQuarters(d3) - d1;
        T.Store(NineQuarters(d0 + even) - d2, to);
        T.Store(NineQuarters(d5 - farOdd) - d3, to + 5 * pitch);
        even = ThreeHalves(even);
        farOdd = ThreeHalves(farOdd);
        T.Store(even + odd, to + pitch);
        T.Store(even - odd, to + 2 * pitch);
        T.Store(farEven + farOdd, to + 3 * pitch);
        T.Store(farEven - farOdd, to + 4 * pitch);
    }

    [MethodImpl(Inline)]
    private static void Fold(T m0, T m1, T m2, T m3, T m4, T m5, int* to, nint pitch)
    {
        T sum = ThreeHalves(m1 + m2), gap = m1 - m2, farSum = m3 + m4, farGap = ThreeHalves(m3 - m4);
        T.Store(m0 + NineQuarters(sum) + farSum, to);
        T.Store(NineQuarters(gap) + farGap, to + pitch);
        T.Store(sum + NineQuarters(farSum), to + 2 * pitch);
        T.Store(gap + NineQuarters(farGap) + m5, to + 3 * pitch);
    }

    [MethodImpl(Inline)]
    private static T Term(int* sums, int* bits, T fewestBits, int* shift) =>
        (T.ShiftRightEach(T.Load(sums), T.Min(T.Load(bits) - fewestBits + T.Of(*shift), T.Of(31))) + T.Of(1)) >> 1;

    [MethodImpl(Inline)]
    private static T ThreeHalves(T x) => x + (x >> 1);

    [MethodImpl(Inline)]
    private static T NineQuarters(T x) => x + x + (x >> 2);

    private struct Unshifted;

    private struct Shifted;
}
