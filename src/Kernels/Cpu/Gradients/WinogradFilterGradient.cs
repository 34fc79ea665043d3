using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>The products of a <see cref="FilterGradient{T}"/> in Winograd's domain, and the way back from it.</summary>
/// <param name="side">Of a tile of outputs: 2 or 4.</param>
/// <param name="sumPitch">From one filter's sums to the next's.</param>
/// <param name="matrixWords">From one component's sums to the next's.</param>
internal readonly unsafe struct WinogradFilterGradient<T>(Convolution op, int side, int sumPitch, int matrixWords)
    where T : unmanaged, ILanes<T>
{
    [MethodImpl(Hot)]
    public void Accumulate(in Product product, in View outputs, int* sums, int* bias)
    {
        Layout tiles = product.Tiles(side);
        int rows = tiles.Positions,
            components = (side + 2) * (side + 2),
            inputPitch = Scratch.Align(sumPitch + T.Count) | 16,
            outputPitch = Scratch.Align(op.Filters + MatrixTile.Rows) | 16;
        int block = Math.Clamp((96 << 10) / (components * (inputPitch + outputPitch)), 48, 128);
        block = (rows + (rows + block - 1) / block - 1) / ((rows + block - 1) / block);
        int inputWords = block * inputPitch | 16,
            outputWords = block * outputPitch | 16;
        var scratch = new Scratch((long)components * (inputWords + outputWords));
        int* left = scratch.Take(components * outputWords),
            right = scratch.Take(components * inputWords);

        for (int first = 0; first < rows; first += block)
        {
            int count = Math.Min(block, rows - first);
            for (int i = 0; i < count; i++)
            {
                tiles.Locate(first + i, out int y, out int x);
                (y, x) = (side * y, side * x);
                _ =
                    side == 2
                        ? Winograd2Scheme<T, FloatVectors<T>>.Gather(product, y, x, right + i * inputPitch, inputWords)
                        : Winograd4Scheme<T>.Gather(product, y, x, right + i * inputPitch, inputWords);
                SpreadOutputs(outputs, y, x, left + i * outputPitch, outputWords, bias);
            }
            for (nint component = 0; component < components; component++)
            {
                for (int column = 0; column < op.Inputs; column += 2 * T.Count)
                {
                    MatrixTile.Multiply<T, FloatVectors<T>>(
                        left + component * outputWords,
                        1,
                        outputPitch,
                        right + component * inputWords + column,
                        inputPitch,
                        sums + component * matrixWords + column,
                        sumPitch,
                        op.Filters,
                        count,
                        accumulate: true
                    );
                }
            }
        }
    }

    /// <summary>Turns one filter's components into its nine taps, by <c>G^T u G</c>.</summary>
    /// <param name="half">Room for 18 runs of channels.</param>
    [MethodImpl(Hot)]
    public void Fold(int* components, int* half, int* taps)
    {
        for (int row = 0; row < side + 2; row++)
            FoldTaps(components + row * (side + 2) * sumPitch, sumPitch, half + row * 3 * sumPitch, sumPitch, sumPitch);
        for (int column = 0; column < 3; column++)
            FoldTaps(half + column * sumPitch, 3 * sumPitch, taps + column * sumPitch, 3 * sumPitch, sumPitch);
    }

    /// <summary>One line of <c>G^T u</c>, for a run of channels.</summary>
    [MethodImpl(Hot)]
    private void FoldTaps(int* from, nint fromPitch, int* to, nint toPitch, int count)
    {
        for (int* end = from + count; from < end; from += T.Count, to += T.Count)
        {
            T u0 = T.Load(from),
                u1 = T.Load(from + fromPitch),
                u2 = T.Load(from + 2 * fromPitch),
                u3 = T.Load(from + 3 * fromPitch);
            T nearSum = T.AddF(u1, u2),
                nearGap = T.SubtractF(u1, u2);
            if (side == 2)
            {
                T.Store(Scaled(nearSum, 0.5f, u0), to);
                T.Store(Scaled(nearGap, 0.5f, default), to + toPitch);
                T.Store(Scaled(nearSum, 0.5f, u3), to + 2 * toPitch);
                continue;
            }
            T u4 = T.Load(from + 4 * fromPitch),
                farSum = T.AddF(u3, u4);
            T.Store(Scaled(u0, 0.25f, Scaled(nearSum, -1 / 6f, Scaled(farSum, 1 / 24f, default))), to);
            T.Store(Scaled(nearGap, -1 / 6f, Scaled(T.SubtractF(u3, u4), 1 / 12f, default)), to + toPitch);
            T.Store(Scaled(T.SubtractF(farSum, nearSum), 1 / 6f, T.Load(from + 5 * fromPitch)), to + 2 * toPitch);
        }
    }

    /// <summary>A tile of output gradients as <c>A g A^T</c>. Component (1, 1) is their plain sum, which is the bias's gradient.</summary>
    [MethodImpl(Hot)]
    private void SpreadOutputs(in View outputs, int y, int x, int* to, nint pitch, int* bias)
    {
        int** taps = stackalloc int*[16];
        int* half = stackalloc int[24 * 16 + 16];
        half = Scratch.Align(half);
        outputs.ReadSquare(y, x, side, taps);
        nint size = side,
            lines = side + 2,
            filters = op.Filters,
            plain = (lines + 1) * pitch;
        for (nint c = 0; c < filters; c += T.Count)
        {
            for (nint i = 0; i < size; i++)
            {
                int** g = taps + size * i;
                Spread(size, g[0] + c, g[1] + c, g[size - 2] + c, g[size - 1] + c, half + i * T.Count, 4 * T.Count);
            }
            for (nint j = 0; j < lines; j++)
            {
                int* g = half + 4 * j * T.Count;
                Spread(size, g, g + T.Count, g + 2 * T.Count, g + 3 * T.Count, to + j * pitch + c, lines * pitch);
            }
            T.Store(T.AddF(T.Load(bias + c), T.Load(to + plain + c)), bias + c);
        }
    }

    /// <summary>One line of <c>A g</c>.</summary>
    [MethodImpl(Inline)]
    private static void Spread(nint size, int* p0, int* p1, int* p2, int* p3, int* to, nint pitch)
    {
        T g0 = T.Load(p0),
            g1 = T.Load(p1);
        T.Store(g0, to);
        if (size == 2)
        {
            T.Store(T.AddF(g0, g1), to + pitch);
            T.Store(T.SubtractF(g0, g1), to + 2 * pitch);
            T.Store(g1 ^ T.Of(int.MinValue), to + 3 * pitch);
            return;
        }
        T g2 = T.Load(p2),
            g3 = T.Load(p3),
            even = T.AddF(g0, g2),
            odd = T.AddF(g1, g3),
            farEven = Scaled(g2, 4, g0),
            farOdd = Scaled(g3, 4, g1);
        T.Store(T.AddF(even, odd), to + pitch);
        T.Store(T.SubtractF(even, odd), to + 2 * pitch);
        T.Store(Scaled(farOdd, 2, farEven), to + 3 * pitch);
        T.Store(Scaled(farOdd, -2, farEven), to + 4 * pitch);
        T.Store(g3, to + 5 * pitch);
    }

    [MethodImpl(Inline)]
    private static T Scaled(T x, float factor, T addend) => T.MultiplyAddF(x, FloatVectors<T>.Of(factor), addend);
}
