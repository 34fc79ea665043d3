using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>
/// The gradient of a convolution's weight and bias. It adds up in the domain of the forward products, as (component, filter,
/// depth), so Winograd saves as much here as there, and is transformed back only once for a whole batch.
/// </summary>
internal readonly unsafe struct FilterGradient<T>(Convolution op, Tiling tiling)
    where T : unmanaged, ILanes<T>
{
    private const int PatchBlock = 64;

    private readonly int side = (int)tiling;
    private readonly int components = tiling == Tiling.Direct ? 1 : ((int)tiling + 2) * ((int)tiling + 2);
    private readonly int length = tiling == Tiling.Direct ? op.Size * op.Size * op.Inputs : op.Inputs;

    public long Words => (long)components * MatrixWords + BiasWords;

    private int Pitch => (length + 2 * T.Count - 1) & -(2 * T.Count);

    private int MatrixWords => MatrixTile.RoundUp(op.Filters) * Pitch;

    private int BiasWords => Scratch.Align(op.Filters);

    /// <param name="gradient">Of the filters' outputs, before any pixel shuffle.</param>
    [MethodImpl(Hot)]
    public void Accumulate(ReadOnlySpan<Tensor> joined, in Tensor gradient, int* sums)
    {
        View* inputs = stackalloc View[joined.Length];
        for (int i = 0; i < joined.Length; i++)
            inputs[i] = new View(joined[i]);
        var outputs = new View(gradient);
        var product = new Product
        {
            Inputs = inputs,
            InputCount = joined.Length,
            Grid = gradient.Layout,
            Size = op.Size,
            Stride = op.Stride,
        };

        if (tiling == Tiling.Direct)
        {
            AccumulatePatches(product, outputs, sums);
            return;
        }

        int rows = product.Rows(side),
            inputPitch = Scratch.Align(Pitch + T.Count) | 16,
            outputPitch = Scratch.Align(op.Filters + MatrixTile.Rows) | 16;
        int block = Math.Clamp((96 << 10) / (components * (inputPitch + outputPitch)), 48, 128);
        block = (rows + (rows + block - 1) / block - 1) / ((rows + block - 1) / block);
        int inputWords = block * inputPitch | 16,
            outputWords = block * outputPitch | 16;
        var scratch = new Scratch((long)components * (inputWords + outputWords));
        int* left = scratch.Take(components * outputWords),
            right = scratch.Take(components * inputWords),
            bias = sums + components * MatrixWords;

        for (int first = 0; first < rows; first += block)
        {
            int count = Math.Min(block, rows - first);
            for (int i = 0; i < count; i++)
            {
                product.Locate(first + i, side, out int y, out int x);
                _ =
                    tiling == Tiling.Winograd2
                        ? Winograd2Scheme<T, FloatVectors<T>>.Gather(product, y, x, right + i * inputPitch, inputWords)
                        : Winograd4Scheme<T>.Gather(product, y, x, right + i * inputPitch, inputWords);
                SpreadOutputs(outputs, y, x, left + i * outputPitch, outputWords, bias);
            }
            for (nint component = 0; component < components; component++)
            {
                for (int column = 0; column < length; column += 2 * T.Count)
                {
                    MatrixTile.Multiply<T, FloatVectors<T>>(
                        left + component * outputWords,
                        1,
                        outputPitch,
                        right + component * inputWords + column,
                        inputPitch,
                        sums + component * MatrixWords + column,
                        Pitch,
                        op.Filters,
                        count,
                        accumulate: true
                    );
                }
            }
        }
    }

    /// <summary>Sums accumulators into the gradients of the weight, by <c>G^T u G</c>, and of the bias; and clears them.</summary>
    [MethodImpl(Hot)]
    public void Collect(ReadOnlySpan<Storage> accumulators, float[] weight, float[] bias)
    {
        int taps = tiling == Tiling.Direct ? 1 : 9,
            pitch = Pitch,
            matrixWords = MatrixWords;
        var scratch = new Scratch((long)(components + 18 + 9) * Math.Max(pitch, BiasWords));
        int* total = scratch.Take(components * Math.Max(pitch, BiasWords)),
            half = scratch.Take(18 * pitch),
            result = scratch.Take(9 * pitch);
        for (int filter = 0; filter < op.Filters; filter++)
        {
            for (int component = 0; component < components; component++)
                Drain(accumulators, (long)component * matrixWords + filter * pitch, pitch, total + component * pitch);
            for (int row = 0; taps > 1 && row < side + 2; row++)
                FoldTaps(total + row * (side + 2) * pitch, pitch, half + row * 3 * pitch, pitch, pitch);
            for (int column = 0; taps > 1 && column < 3; column++)
                FoldTaps(half + column * pitch, 3 * pitch, result + column * pitch, 3 * pitch, pitch);
            for (int tap = 0; tap < taps; tap++)
                new Span<float>((taps > 1 ? result : total) + tap * pitch, length).CopyTo(weight.AsSpan((filter * taps + tap) * length));
        }
        Drain(accumulators, (long)components * matrixWords, BiasWords, total);
        new Span<float>(total, op.Filters).CopyTo(bias);
    }

    [MethodImpl(Inline)]
    private static void Drain(ReadOnlySpan<Storage> accumulators, long offset, int count, int* total)
    {
        for (int n = 0; n < accumulators.Length; n++)
        {
            int* words = ((HostStorage)accumulators[n]).Words + offset;
            for (nint i = 0; i < count; i += T.Count)
            {
                T.Store(n == 0 ? T.Load(words + i) : T.AddF(T.Load(words + i), T.Load(total + i)), total + i);
                T.Store(default, words + i);
            }
        }
    }

    /// <summary>The gradient is read where it lies, and so is an input whose positions are the patches.</summary>
    [MethodImpl(Hot)]
    private void AccumulatePatches(in Product product, in View outputs, int* sums)
    {
        Debug.Assert(outputs.Layout is { Top: 0, RowMask: -1 }, "A gradient is a whole map.");
        (Layout grid, Layout input) = (outputs.Layout, product.Inputs->Layout);
        bool isInPlace = product is { InputCount: 1, Size: 1, Stride: 1 } && (input.Halved, input.Parity) == (grid.Halved, grid.Parity);

        // From one checkerboard to another, only the taps of one parity meet a stored position.
        bool isSparse = product is { InputCount: 1, Stride: 1 } && input.Halved + grid.Halved == 2;
        int pitch = isInPlace ? input.Stride : Scratch.Align(Pitch + T.Count) | 16;
        int* patches = new Scratch((long)PatchBlock * pitch).Take(PatchBlock * pitch),
            bias = sums + MatrixWords;
        for (int first = 0; first < grid.Positions; first += PatchBlock)
        {
            int count = Math.Min(PatchBlock, grid.Positions - first);
            int* left = outputs.At(0, 0) + (nint)first * grid.Stride,
                right = isInPlace ? product.Inputs->At(0, 0) + (nint)first * pitch : patches;
            for (int i = 0; i < count && !isInPlace; i++)
            {
                grid.Locate(first + i, out int y, out int x);
                DirectScheme<T, FloatVectors<T>>.Gather(product, y, x, patches + i * pitch, 0);
            }
            for (nint c = 0; c < op.Filters; c += T.Count)
            {
                T sum = T.Load(bias + c);
                for (nint i = 0; i < count; i++)
                    sum = T.AddF(sum, T.Load(left + i * grid.Stride + c));
                T.Store(sum, bias + c);
            }
            for (int column = 0; column < length; column += 2 * T.Count)
            {
                int tap = column / op.Inputs;
                if (isSparse && tap == (column + 2 * T.Count - 1) / op.Inputs && (tap + input.Parity + grid.Parity) % 2 != 0)
                    continue;
                MatrixTile.Multiply<T, FloatVectors<T>>(
                    left,
                    1,
                    grid.Stride,
                    right + column,
                    pitch,
                    sums + column,
                    Pitch,
                    op.Filters,
                    count,
                    accumulate: true
                );
            }
        }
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
        int* half = stackalloc int[24 * 16];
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
