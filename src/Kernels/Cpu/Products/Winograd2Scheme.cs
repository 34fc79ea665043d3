using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// Winograd F(2x2, 3x3): 16 products for four outputs, in place of 36. Its transforms are additions alone, and so exact in fixed point.
/// A row is a 4x4 tile of the input, as 16 components in raster order, each a vector of channels and a block of its own. Channels lie
/// across the lanes at both ends, so nothing is shuffled.
/// </summary>
internal readonly unsafe struct Winograd2Scheme<T, TMath> : IScheme
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    /// <summary>Products shifted down this far leave room for nine of them and a bias in 32 bits.</summary>
    private const int Headroom = 4;

    public static int Side => 2;

    [MethodImpl(Hot)]
    public static int Gather(in Product product, int y, int x, int* components, nint pitch)
    {
        int** taps = stackalloc int*[16];
        for (View* input = product.Inputs; input < product.Inputs + product.InputCount; input++)
        {
            input->ReadSquare(y - 1, x - 1, 4, taps);
            nint channels = input->Channels, nextTile = Side * input->Layout.Stride;
            for (nint c = 0; c < channels; c += T.Count)
            {
                Prefetch.Lines(taps + 2, 4, c + nextTile);
                Prefetch.Lines(taps + 3, 4, c + nextTile);
                Across(taps + 4, c, out T b0, out T b1, out T b2, out T b3);
                Across(taps + 8, c, out T c0, out T c1, out T c2, out T c3);
                int* to = components + c;
                Across(taps, c, out T e0, out T e1, out T e2, out T e3);
                to = Put(to, pitch, TMath.Minus(e0, c0), TMath.Minus(e1, c1), TMath.Minus(e2, c2), TMath.Minus(e3, c3));
                to = Put(to, pitch, TMath.Plus(b0, c0), TMath.Plus(b1, c1), TMath.Plus(b2, c2), TMath.Plus(b3, c3));
                to = Put(to, pitch, TMath.Minus(c0, b0), TMath.Minus(c1, b1), TMath.Minus(c2, b2), TMath.Minus(c3, b3));
                Across(taps + 12, c, out e0, out e1, out e2, out e3);
                Put(to, pitch, TMath.Minus(b0, e0), TMath.Minus(b1, e1), TMath.Minus(b2, e2), TMath.Minus(b3, e3));
            }
            components += channels;
        }
        return 0;
    }

    [MethodImpl(Hot)]
    public static void Finish(in Product product, in RowProducts row, int* values, nint pitch)
    {
        int* shifts = stackalloc int[16];
        if (TMath.IsFixed)
        {
            T largest = default;
            for (nint i = 0; i < 16; i += T.Count)
            {
                largest = T.Max(largest, T.Load(row.Shifts + i));
                T.Store(T.Load(row.Shifts + i) + T.Of(1), shifts + i);
            }
            if (T.Sum(T.Max(largest - T.Of(product.FewestFractionBits - Headroom), default)) > 0)
            {
                FinishWide(product, row, values, pitch);
                return;
            }
        }

        nint sumPitch = row.SumPitch,
            bitsPitch = product.PaddedFilters;
        for (nint f = 0; f < pitch; f += T.Count)
        {
            int* sums = row.Sums + f,
                bits = product.FractionBits + row.FirstFilter + f;
            Prefetch.Outputs(row, 0, f);
            T bias = T.Load(product.Bias + row.FirstFilter + f);
            Fold(ref sums, sumPitch, ref bits, bitsPitch, shifts, out T a0, out T a1);
            Fold(ref sums, sumPitch, ref bits, bitsPitch, shifts + 4, out T b0, out T b1);
            Fold(ref sums, sumPitch, ref bits, bitsPitch, shifts + 8, out T c0, out T c1);
            T.Store(TMath.Add(TMath.Plus(TMath.Plus(a0, b0), c0), bias), values + f);
            T.Store(TMath.Add(TMath.Plus(TMath.Plus(a1, b1), c1), bias), values + pitch + f);
            Fold(ref sums, sumPitch, ref bits, bitsPitch, shifts + 12, out a0, out a1);
            T.Store(TMath.Add(TMath.Minus(TMath.Minus(b0, c0), a0), bias), values + 2 * pitch + f);
            T.Store(TMath.Add(TMath.Minus(TMath.Minus(b1, c1), a1), bias), values + 3 * pitch + f);
        }
    }

    /// <summary>The input transform of one row of four taps.</summary>
    [MethodImpl(Inline)]
    private static void Across(int** taps, nint c, out T v0, out T v1, out T v2, out T v3)
    {
        T d1 = T.Load(taps[1] + c),
            d2 = T.Load(taps[2] + c);
        v0 = TMath.Minus(T.Load(taps[0] + c), d2);
        v1 = TMath.Plus(d1, d2);
        v2 = TMath.Minus(d2, d1);
        v3 = TMath.Minus(d1, T.Load(taps[3] + c));
    }

    [MethodImpl(Inline)]
    private static int* Put(int* to, nint pitch, T v0, T v1, T v2, T v3)
    {
        T.Store(v0, to);
        T.Store(v1, to + pitch);
        to += 2 * pitch;
        T.Store(v2, to);
        T.Store(v3, to + pitch);
        return to + 2 * pitch;
    }

    /// <summary>The output transform of the next four components.</summary>
    [MethodImpl(Inline)]
    private static void Fold(ref int* sums, nint sumPitch, ref int* bits, nint bitsPitch, int* shifts, out T left, out T right)
    {
        T m0 = Term(sums, bits, shifts),
            m1 = Term(sums + sumPitch, bits + bitsPitch, shifts + 1);
        sums += 2 * sumPitch;
        bits += 2 * bitsPitch;
        T m2 = Term(sums, bits, shifts + 2),
            m3 = Term(sums + sumPitch, bits + bitsPitch, shifts + 3);
        sums += 2 * sumPitch;
        bits += 2 * bitsPitch;
        left = TMath.Plus(TMath.Plus(m0, m1), m2);
        right = TMath.Minus(TMath.Minus(m1, m2), m3);
    }

    [MethodImpl(Inline)]
    private static T Term(int* sums, int* bits, int* shift) => TMath.IsFixed ? Rescaling<T>.Down(sums, bits, T.Of(*shift)) : T.Load(sums);

    /// <summary>The rare tile whose products may not fit 32 bits once they are rescaled.</summary>
    [MethodImpl(Hot)]
    private static void FinishWide(in Product product, in RowProducts row, int* values, nint pitch)
    {
        long* m = stackalloc long[16];
        for (nint f = 0; f < row.Filters; f++)
        {
            int* bits = product.FractionBits + row.FirstFilter + f;
            for (int i = 0; i < 16; i++)
                m[i] = FixedPoint.Rescale(row.Sums[i * row.SumPitch + f], row.Shifts[i] - bits[i * product.PaddedFilters]);
            for (int i = 0; i < 16; i += 4)
                (m[i], m[i + 1]) = (m[i] + m[i + 1] + m[i + 2], m[i + 1] - m[i + 2] - m[i + 3]);
            for (int x = 0; x < 2; x++)
            {
                long bias = product.Bias[row.FirstFilter + f];
                values[x * pitch + f] = FixedPoint.Saturate(m[x] + m[4 + x] + m[8 + x] + bias);
                values[(2 + x) * pitch + f] = FixedPoint.Saturate(m[4 + x] - m[8 + x] - m[12 + x] + bias);
            }
        }
    }
}
