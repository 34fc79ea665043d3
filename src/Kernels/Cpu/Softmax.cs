using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu;

/// <summary>The two halves of any attention, on matrices whose rows are whole vectors.</summary>
internal static unsafe class Softmax<T, TMath>
    where T : unmanaged, ILanes<T>
    where TMath : struct, IVectorMath<T>
{
    /// <summary>This many Q24 weights fit in 32 bits.</summary>
    private const int WeightsPerRun = 64;

    /// <summary>Replaces each column of logits by its softmax. Columns lie across the lanes, so nothing is reduced sideways.</summary>
    [MethodImpl(Hot)]
    public static void Columns(int* matrix, nint pitch, int rows, int columns)
    {
        int* lanes = stackalloc int[32];
        long* totals = stackalloc long[16];
        for (int* column = matrix; column < matrix + columns; column += T.Count)
        {
            int* end = column + rows * pitch;
            T largest = T.Load(column);
            for (int* row = column + pitch; row < end; row += pitch)
                largest = TMath.Max(largest, T.Load(row));

            T total = default;
            for (int lane = 0; lane < T.Count; lane++)
                totals[lane] = 0;
            for (int* row = column; row < end;)
            {
                T run = default;
                for (int n = 0; n < WeightsPerRun && row < end; n++, row += pitch)
                {
                    T weight = TMath.Decay(TMath.Minus(largest, T.Load(row)));
                    run = TMath.Plus(run, weight);
                    T.Store(weight, row);
                }
                total = TMath.Plus(total, run);
                T.Store(run, lanes);
                for (int lane = 0; TMath.IsFixed && lane < T.Count; lane++)
                    totals[lane] += lanes[lane];
            }

            for (int lane = 0; TMath.IsFixed && lane < T.Count; lane++)
            {
                Normalizer normalizer = FixedArithmetic.Normalize(new Sum { Whole = totals[lane] });
                (lanes[lane], lanes[16 + lane]) = (normalizer.Shift, normalizer.Factor);
            }
            T shift = T.Load(lanes),
                factor = TMath.IsFixed ? T.Load(lanes + 16) : T.DivideF(FloatVectors<T>.Of(1), total);
            for (int* row = column; row < end; row += pitch)
                T.Store(TMath.Probability(T.Load(row), shift, factor), row);
        }
    }

    /// <summary>Adds <c>sum over k of a[k * aStep + i] * b[k * bStep + lane]</c> to four sums, i = 0 to 3.</summary>
    [MethodImpl(Hot)]
    public static void Accumulate(int* a, nint aStep, int* b, nint bStep, int depth, Sums<T>* sums)
    {
        Sums<T> s0 = sums[0],
            s1 = sums[1],
            s2 = sums[2],
            s3 = sums[3];
        for (; depth > 0; depth--, a += aStep, b += bStep)
        {
            T vector = T.Load(b);
            s0 = TMath.MultiplyAddBroadcast(s0, vector, T.Of(a[0]));
            s1 = TMath.MultiplyAddBroadcast(s1, vector, T.Of(a[1]));
            s2 = TMath.MultiplyAddBroadcast(s2, vector, T.Of(a[2]));
            s3 = TMath.MultiplyAddBroadcast(s3, vector, T.Of(a[3]));
        }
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
        Sums<T>* sums = stackalloc Sums<T>[4];
        for (nint i = 0; i < count; i += 4)
        {
            for (nint j = 0; j < width; j += T.Count)
            {
                sums[0] = sums[1] = sums[2] = sums[3] = default;
                Accumulate(probabilities + i, probabilityPitch, values + j, valuePitch, depth, sums);
                for (nint n = 0; n < 4 && i + n < count; n++)
                    T.Store(TMath.NarrowMean(sums[n]), result + (i + n) * resultPitch + j);
            }
        }
    }
}
