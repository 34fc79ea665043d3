using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// <see cref="MatrixTile"/> for a runtime without SIMD. Its emulated vectors live in memory, where these four sums stay in registers.
/// </summary>
internal static unsafe class ScalarTile
{
    /// <summary>The product of <see cref="MatrixTile.Multiply"/>, over the same rows and columns.</summary>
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
        bool accumulate
    )
        where T : unmanaged, ILanes<T>
        where TMath : struct, IVectorMath<T>
    {
        for (rows = MatrixTile.RoundUp(rows); rows > 0; rows--, a += aRow, c += cRow)
        {
            if (!accumulate)
                new Span<int>(c, 2 * T.Count).Clear();
            for (int j = 0; j < 2 * T.Count; j += 4)
            {
                if (TMath.IsFixed)
                    AddPairs(a, aStep, b + j, bStep, depth, c + j);
                else
                    AddFloats((float*)a, aStep, (float*)(b + j), bStep, depth, (float*)(c + j));
            }
        }
    }

    [MethodImpl(Hot)]
    private static void AddPairs(int* a, nint aStep, int* b, nint bStep, int depth, int* c)
    {
        (int c0, int c1, int c2, int c3) = (0, 0, 0, 0);
        for (; depth > 0; depth--, a += aStep, b += bStep)
        {
            (int first, int second) = (((short*)a)[0], ((short*)a)[1]);
            short* pairs = (short*)b;
            c0 += first * pairs[0] + second * pairs[1];
            c1 += first * pairs[2] + second * pairs[3];
            c2 += first * pairs[4] + second * pairs[5];
            c3 += first * pairs[6] + second * pairs[7];
        }
        (c[0], c[1], c[2], c[3]) = (c[0] + c0, c[1] + c1, c[2] + c2, c[3] + c3);
    }

    [MethodImpl(Hot)]
    private static void AddFloats(float* a, nint aStep, float* b, nint bStep, int depth, float* c)
    {
        (float c0, float c1, float c2, float c3) = (0, 0, 0, 0);
        for (; depth > 0; depth--, a += aStep, b += bStep)
        {
            float x = *a;
            c0 += x * b[0];
            c1 += x * b[1];
            c2 += x * b[2];
            c3 += x * b[3];
        }
        (c[0], c[1], c[2], c[3]) = (c[0] + c0, c[1] + c1, c[2] + c2, c[3] + c3);
    }
}
