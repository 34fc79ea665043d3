using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>The two halves of any attention, on matrices whose rows are whole vectors.</summary>
internal static unsafe class Softmax<T, TMath>
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    /// <summary>This many Q24 weights fit in 31 bits.</summary>
    private const int WeightsPerRun = 64;

    /// <summary>Replaces each column of logits by its softmax. Columns lie across the lanes, so nothing is reduced sideways.</summary>
    [MethodImpl(Inline)]
    public static void Columns(int* matrix, nint pitch, int rows, int columns)
    {
        if (TMath.IsFixed && rows > WeightsPerRun)
            LongColumns(matrix, pitch, rows, columns);
        else
            ShortColumns(matrix, pitch, rows, columns);
    }

    /// <summary>Adds <c>sum over k of a[k * aStep + i] * b[k * bStep + lane]</c> to four sums, i = 0 to 3.</summary>
    [MethodImpl(Hot)]
    public static void Accumulate(int* a, nint aStep, int* b, nint bStep, int depth, Sums<T>* sums)
    {
        Sums<T> s0 = sums[0], s1 = sums[1], s2 = sums[2], s3 = sums[3];
        Multiply(a, aStep, b, bStep, depth, ref s0, ref s1, ref s2, ref s3);
        sums[0] = s0;
        sums[1] = s1;
        sums[2] = s2;
        sums[3] = s3;
    }

    /// <summary>
    /// <c>result[i, j] = sum over k of probabilities[k, i] * values[k, j]</c>, for <paramref name="count"/> results. The
    /// probabilities are read in groups of four columns.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Means(
        int* probabilities,
        nint probabilityPitch,
        int* values,
        nint valuePitch,
        int depth,
        int count,
        int width,
        int* result,
        nint resultPitch
    )
    {
        for (nint i = 0; i < count; i += 4, result += 4 * resultPitch)
        {
            for (nint j = 0; j < width; j += T.Count)
            {
                Sums<T> s0 = default, s1 = default, s2 = default, s3 = default;
                if (i + 1 < count)
                    Multiply(probabilities + i, probabilityPitch, values + j, valuePitch, depth, ref s0, ref s1, ref s2, ref s3);
                else
                    s0 = Multiply(probabilities + i, probabilityPitch, values + j, valuePitch, depth);
                T.Store(TMath.NarrowMean(s0), result + j);
                if (i + 1 < count)
                    T.Store(TMath.NarrowMean(s1), result + resultPitch + j);
                if (i + 2 < count)
                    T.Store(TMath.NarrowMean(s2), result + 2 * resultPitch + j);
                if (i + 3 < count)
                    T.Store(TMath.NarrowMean(s3), result + 3 * resultPitch + j);
            }
        }
    }

    [MethodImpl(Inline)]
    private static void Multiply(
        int* a,
        nint aStep,
        int* b,
        nint bStep,
        int depth,
        ref Sums<T> s0,
        ref Sums<T> s1,
        ref Sums<T> s2,
        ref Sums<T> s3
    )
    {
        for (; depth > 0; depth--, a += aStep, b += bStep)
        {
            T vector = T.Load(b);
            s0 = TMath.MultiplyAddBroadcast(s0, vector, T.Of(a[0]));
            s1 = TMath.MultiplyAddBroadcast(s1, vector, T.Of(a[1]));
            s2 = TMath.MultiplyAddBroadcast(s2, vector, T.Of(a[2]));
            s3 = TMath.MultiplyAddBroadcast(s3, vector, T.Of(a[3]));
        }
    }

    [MethodImpl(Inline)]
    private static Sums<T> Multiply(int* a, nint aStep, int* b, nint bStep, int depth)
    {
        Sums<T> sum = default;
        for (; depth > 0; depth--, a += aStep, b += bStep)
            sum = TMath.MultiplyAddBroadcast(sum, T.Load(b), T.Of(*a));
        return sum;
    }

    [MethodImpl(Hot)]
    private static void ShortColumns(int* matrix, nint pitch, int rows, int columns)
    {
        for (int* column = matrix; column < matrix + columns; column += T.Count)
            Normalize(column, pitch, rows, default, TMath.Reciprocal(Weigh(column, pitch, rows, Largest(column, pitch, rows))));
    }

    /// <summary>In fixed point, for totals that need 64 bits.</summary>
    [MethodImpl(Hot)]
    private static void LongColumns(int* matrix, nint pitch, int rows, int columns)
    {
        int* lanes = stackalloc int[32];
        long* totals = stackalloc long[16];
        for (int* column = matrix; column < matrix + columns; column += T.Count)
        {
            T largest = Largest(column, pitch, rows), even = default, odd = default;
            for (int first = 0; first < rows; first += WeightsPerRun)
            {
                T total = Weigh(column + first * pitch, pitch, Math.Min(rows - first, WeightsPerRun), largest);
                even = T.AddWide(even, Doubles<T>.Half(total, isOdd: false));
                odd = T.AddWide(odd, Doubles<T>.Half(total, isOdd: true));
            }
            T.Store(even, (int*)totals);
            T.Store(odd, (int*)(totals + 8));
            for (int lane = 0; lane < T.Count; lane++)
            {
                Normalizer normalizer = FixedArithmetic.Normalize(new Sum { Whole = totals[8 * (lane & 1) + lane / 2] });
                (lanes[lane], lanes[16 + lane]) = (normalizer.Shift, normalizer.Factor);
            }
            Normalize(column, pitch, rows, T.Load(lanes), T.Load(lanes + 16));
        }
    }

    /// <summary>Two rows at a time, so that neither waits for the other's maximum.</summary>
    [MethodImpl(Inline)]
    private static T Largest(int* row, nint pitch, int rows)
    {
        T even = T.Load(row + (rows - 1) * pitch), odd = even;
        for (; rows > 1; rows -= 2, row += 2 * pitch)
        {
            even = TMath.Max(even, T.Load(row));
            odd = TMath.Max(odd, T.Load(row + pitch));
        }
        return TMath.Max(even, odd);
    }

    /// <summary>Replaces logits by their weights, and returns the sum of those.</summary>
    [MethodImpl(Inline)]
    private static T Weigh(int* row, nint pitch, int rows, T largest)
    {
        T total = default;
        for (; rows > 0; rows--, row += pitch)
        {
            T weight = TMath.Decay(TMath.Minus(largest, T.Load(row)));
            total = TMath.Plus(total, weight);
            T.Store(weight, row);
        }
        return total;
    }

    [MethodImpl(Inline)]
    private static void Normalize(int* row, nint pitch, int rows, T shift, T factor)
    {
        for (; rows > 0; rows--, row += pitch)
            T.Store(TMath.Probability(T.Load(row), shift, factor), row);
    }
}
