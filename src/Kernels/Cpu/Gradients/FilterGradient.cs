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
    private readonly int components = tiling == Tiling.Direct ? 1 : ((int)tiling + 2) * ((int)tiling + 2);
    private readonly int length = tiling == Tiling.Direct ? op.Size * op.Size * op.Inputs : op.Inputs;

    public long Words => (long)components * MatrixWords + BiasWords;

    private int Pitch => (length + 2 * T.Count - 1) & -(2 * T.Count);

    private int MatrixWords => MatrixTile.RoundUp(op.Filters) * Pitch;

    private int BiasWords => Scratch.Align(op.Filters);

    private WinogradFilterGradient<T> Winograd => new(op, (int)tiling, Pitch, MatrixWords);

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

        int* bias = sums + components * MatrixWords;
        if (tiling == Tiling.Direct)
            new DirectFilterGradient<T>(op, Pitch).Accumulate(product, outputs, sums, bias);
        else
            Winograd.Accumulate(product, outputs, sums, bias);
    }

    /// <summary>Sums accumulators into the gradients of the weight and of the bias, and clears them.</summary>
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
            if (taps > 1)
                Winograd.Fold(total, half, result);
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
}
