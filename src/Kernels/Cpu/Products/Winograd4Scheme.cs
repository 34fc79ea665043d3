using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// Winograd F(4x4, 3x3): 36 products for 16 outputs, a quarter of the direct ones. A row is a 6x6 tile, laid out as in F(2x2), and each
/// transform runs along rows into a buffer on the stack and then down columns. Its points suit float only.
/// </summary>
internal readonly unsafe struct Winograd4Scheme<T> : IScheme
    where T : unmanaged, ILanes<T>
{
    public static int Side => 4;

    [MethodImpl(Hot)]
    public static int Gather(in Product product, int y, int x, int* components, nint pitch)
    {
        int** taps = stackalloc int*[36];
        int* half = stackalloc int[36 * 16 + 16];
        half = Scratch.Align(half);
        for (View* input = product.Inputs; input < product.Inputs + product.InputCount; input++)
        {
            input->ReadSquare(y - 1, x - 1, 6, taps);
            nint channels = input->Channels, nextTile = Side * input->Layout.Stride;
            for (nint c = 0; c < channels; c += T.Count)
            {
                for (nint i = 0; i < 6; i++)
                {
                    int** d = taps + 6 * i;
                    Prefetch.Lines(d + 2, 1, c + nextTile);
                    Spread(
                        T.Load(d[0] + c),
                        T.Load(d[1] + c),
                        T.Load(d[2] + c),
                        T.Load(d[3] + c),
                        T.Load(d[4] + c),
                        T.Load(d[5] + c),
                        half + i * T.Count,
                        6 * T.Count
                    );
                }
                for (nint j = 0; j < 6; j++)
                {
                    int* d = half + 6 * j * T.Count;
                    Spread(
                        T.Load(d),
                        T.Load(d + T.Count),
                        T.Load(d + 2 * T.Count),
                        T.Load(d + 3 * T.Count),
                        T.Load(d + 4 * T.Count),
                        T.Load(d + 5 * T.Count),
                        components + j * pitch + c,
                        6 * pitch
                    );
                }
            }
            components += channels;
        }
        return 0;
    }

    [MethodImpl(Hot)]
    public static void Finish(in Product product, in RowProducts row, int* values, nint pitch)
    {
        int* half = stackalloc int[24 * 16 + 16];
        half = Scratch.Align(half);
        nint sumPitch = row.SumPitch;
        for (nint f = 0; f < pitch; f += T.Count)
        {
            T bias = T.Load(product.Bias + row.FirstFilter + f);
            for (nint i = 0; i < 6; i++)
                Fold(row.Sums + 6 * i * sumPitch + f, sumPitch, default, half + i * T.Count, 6 * T.Count);
            for (nint j = 0; j < 4; j++)
            {
                Prefetch.Outputs(row, Side * j, f);
                Fold(half + 6 * j * T.Count, T.Count, bias, values + j * pitch + f, 4 * pitch);
            }
        }
    }

    /// <summary>One line of <c>B^T d</c>.</summary>
    [MethodImpl(Inline)]
    private static void Spread(T d0, T d1, T d2, T d3, T d4, T d5, int* to, nint pitch)
    {
        T even = Scaled(d2, -4, d4),
            odd = Scaled(d1, -4, d3),
            near = T.SubtractF(d4, d2),
            step = T.SubtractF(d3, d1);
        T.Store(Scaled(d0, 4, Scaled(d2, -5, d4)), to);
        T.Store(T.AddF(even, odd), to + pitch);
        T.Store(T.SubtractF(even, odd), to + 2 * pitch);
        T.Store(Scaled(step, 2, near), to + 3 * pitch);
        T.Store(Scaled(step, -2, near), to + 4 * pitch);
        T.Store(Scaled(d1, 4, Scaled(d3, -5, d5)), to + 5 * pitch);
    }

    /// <summary>One line of <c>A^T m + bias</c>.</summary>
    [MethodImpl(Inline)]
    private static void Fold(int* from, nint fromPitch, T bias, int* to, nint toPitch)
    {
        T m1 = T.AddF(T.Load(from + fromPitch), bias),
            m2 = T.Load(from + 2 * fromPitch);
        T m3 = T.Load(from + 3 * fromPitch),
            m4 = T.Load(from + 4 * fromPitch);
        T nearSum = T.AddF(m1, m2),
            nearGap = T.SubtractF(m1, m2),
            farSum = T.AddF(m3, m4),
            farGap = T.SubtractF(m3, m4);
        T.Store(T.AddF(T.AddF(T.Load(from), nearSum), farSum), to);
        T.Store(Scaled(farGap, 2, nearGap), to + toPitch);
        T.Store(Scaled(farSum, 4, nearSum), to + 2 * toPitch);
        T.Store(T.AddF(Scaled(farGap, 8, nearGap), T.Load(from + 5 * fromPitch)), to + 3 * toPitch);
    }

    [MethodImpl(Inline)]
    private static T Scaled(T x, float factor, T addend) => T.MultiplyAddF(x, FloatVectors<T>.Of(factor), addend);
}
