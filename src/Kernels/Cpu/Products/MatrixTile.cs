using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// The register tile under every matrix product. Six rows by two vectors of filters keep twelve sums in registers; with two for the
/// weights and one for a broadcast input, that fills AVX2's sixteen. Each step loads one line of a weight panel, ordered (depth,
/// filter), and broadcasts one word of each row, so twelve multiply-adds cost eight loads.
/// </summary>
internal static unsafe class MatrixTile
{
    public const int Rows = 6;

    /// <summary>The product of some rows with a packed panel, by the quickest tile for it.</summary>
    /// <param name="isNarrow">Whether the panel's second vector has no filters.</param>
    /// <param name="upcoming">The next call's panel.</param>
    [MethodImpl(Inline)]
    public static void MultiplyPanel<T, TMath>(
        int* a,
        nint aRow,
        int* panel,
        int* c,
        nint cRow,
        int rows,
        int depth,
        bool isNarrow,
        int* upcoming
    )
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        if (TMath.IsFixed && typeof(T) == typeof(Lanes512) && VnniTile.IsAvailable)
            VnniTile.Multiply(a, aRow, panel, c, cRow, rows, depth, isNarrow, upcoming);
        else if (T.Count > 4 && isNarrow)
            MultiplyNarrow<T, TMath>(a, aRow, panel, c, cRow, rows, depth);
        else
            Multiply<T, TMath>(a, aRow, 1, panel, 2 * T.Count, c, cRow, rows, depth, upcoming: upcoming);
    }

    /// <summary>
    /// <c>c[i, j] (+)= sum over k of a[i * aRow + k * aStep] . b[k * bStep + j]</c> for <paramref name="rows"/> rounded up to
    /// whole tiles, and j below two vectors. A word is a float, or a pair of int16 mantissas.
    /// </summary>
    /// <param name="upcoming">The next call's packed b, to draw into the cache at an even pace during this one.</param>
    [MethodImpl(Hot)]
    public static void Multiply<T, TMath>(
        int* a,
        nint aRow,
        nint aStep,
        int* b,
        nint bStep,
        int* c,
        nint cRow,
        int rows,
        int depth,
        bool accumulate = false,
        int* upcoming = null
    )
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        if (!Vector128.IsHardwareAccelerated && (TMath.IsFixed || !PortableFloats.AreWanted))
        {
            ScalarTile.Multiply<T, TMath>(a, aRow, aStep, b, bStep, c, cRow, rows, depth, accumulate);
            return;
        }

        byte* fetched = (byte*)(upcoming == null ? b : upcoming);
        nint pace = upcoming == null ? 0 : (2 * sizeof(T) * Rows + rows - 1) / rows;
        for (; rows > 0; rows -= Rows, a += Rows * aRow, c += Rows * cRow)
        {
            T c00 = default,
                c01 = default,
                c10 = default,
                c11 = default,
                c20 = default,
                c21 = default;
            T c30 = default,
                c31 = default,
                c40 = default,
                c41 = default,
                c50 = default,
                c51 = default;
            int* upper = a,
                lower = a + 3 * aRow,
                column = b,
                end = b + depth * bStep;
            nint twoRows = 2 * aRow;

            // Testing first is deliberate: after a do-while loop the JIT keeps two copies of each sum, and spills them.
            while (column != end)
            {
                if (Sse.IsSupported)
                    Sse.Prefetch1(fetched);
                T b0 = T.Load(column),
                    b1 = T.Load(column + T.Count);
                TMath.Arrange(ref b0, ref b1);
                TMath.Dot(ref c00, ref c01, T.Of(*upper), b0, b1);
                TMath.Dot(ref c10, ref c11, T.Of(upper[aRow]), b0, b1);
                TMath.Dot(ref c20, ref c21, T.Of(upper[twoRows]), b0, b1);
                TMath.Dot(ref c30, ref c31, T.Of(*lower), b0, b1);
                TMath.Dot(ref c40, ref c41, T.Of(lower[aRow]), b0, b1);
                TMath.Dot(ref c50, ref c51, T.Of(lower[twoRows]), b0, b1);
                upper += aStep;
                lower += aStep;
                column += bStep;
                fetched += pace;
            }

            Store<T, TMath>(c00, c01, c, accumulate);
            Store<T, TMath>(c10, c11, c + cRow, accumulate);
            Store<T, TMath>(c20, c21, c + 2 * cRow, accumulate);
            Store<T, TMath>(c30, c31, c + 3 * cRow, accumulate);
            Store<T, TMath>(c40, c41, c + 4 * cRow, accumulate);
            Store<T, TMath>(c50, c51, c + 5 * cRow, accumulate);
        }
    }

    /// <summary>
    /// <see cref="Multiply"/> for a packed panel whose second vector has no filters. Two rows take the place of the two vectors, which
    /// rules out 128-bit lanes: NEON wants those two arranged.
    /// </summary>
    [MethodImpl(Hot)]
    private static void MultiplyNarrow<T, TMath>(int* a, nint aRow, int* b, int* c, nint cRow, int rows, int depth)
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        for (; rows > 0; rows -= Rows, a += Rows * aRow, c += Rows * cRow)
        {
            T c0 = default, c1 = default, c2 = default, c3 = default, c4 = default, c5 = default;
            int* upper = a, lower = a + 3 * aRow, column = b, end = a + depth;
            nint twoRows = 2 * aRow;
            while (upper != end)
            {
                T filters = T.Load(column);
                TMath.Dot(ref c0, ref c3, filters, T.Of(*upper), T.Of(*lower));
                TMath.Dot(ref c1, ref c4, filters, T.Of(upper[aRow]), T.Of(lower[aRow]));
                TMath.Dot(ref c2, ref c5, filters, T.Of(upper[twoRows]), T.Of(lower[twoRows]));
                upper++;
                lower++;
                column += 2 * T.Count;
            }
            T.Store(c0, c);
            T.Store(c1, c + cRow);
            T.Store(c2, c + 2 * cRow);
            T.Store(c3, c + 3 * cRow);
            T.Store(c4, c + 4 * cRow);
            T.Store(c5, c + 5 * cRow);
        }
    }

    public static int RoundUp(int rows) => (rows + Rows - 1) / Rows * Rows;

    [MethodImpl(Inline)]
    private static void Store<T, TMath>(T left, T right, int* row, bool accumulate)
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        if (accumulate)
        {
            T.Store(TMath.Plus(left, T.Load(row)), row);
            T.Store(TMath.Plus(right, T.Load(row + T.Count)), row + T.Count);
        }
        else
        {
            T.Store(left, row);
            T.Store(right, row + T.Count);
        }
    }
}
