using Mlic.Native.Kernels.Cpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Simd;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Gradients;

/// <summary>The products of a <see cref="FilterGradient{T}"/>, patch by patch.</summary>
/// <param name="sumPitch">From one filter's sums to the next's.</param>
internal readonly unsafe struct DirectFilterGradient<T>(Convolution op, int sumPitch)
    where T : unmanaged, ILanes<T>
{
    private const int PatchBlock = 64;

    /// <summary>The gradient is read where it lies, and so is an input whose positions are the patches.</summary>
    [MethodImpl(Hot)]
    public void Accumulate(in Product product, in View outputs, int* sums, int* bias)
    {
        Debug.Assert(outputs.Layout is { Top: 0, RowMask: -1 }, "A gradient is a whole map.");
        (Layout grid, Layout input) = (outputs.Layout, product.Inputs->Layout);
        bool isInPlace = product is { InputCount: 1, Size: 1, Stride: 1 } && (input.Halved, input.Parity) == (grid.Halved, grid.Parity);

        // From one checkerboard to another, only the taps of one parity meet a stored position.
        bool isSparse = product is { InputCount: 1, Stride: 1 } && input.Halved + grid.Halved == 2;
        int pitch = isInPlace ? input.Stride : Scratch.Align(sumPitch + T.Count) | 16;
        int* patches = isInPlace ? null : new Scratch((long)PatchBlock * pitch).Take(PatchBlock * pitch);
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
            for (int column = 0; column < op.Size * op.Size * op.Inputs; column += 2 * T.Count)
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
                    sumPitch,
                    op.Filters,
                    count,
                    accumulate: true
                );
            }
        }
    }
}
