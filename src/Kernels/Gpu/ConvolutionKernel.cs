using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// Any size and stride: a warp gathers each patch into a row of the work buffer, ordered (tap, channel) with its lanes along the
/// channels, and the product's epilogue does the rest. Fixed point reads the patch twice: for its norm, then for its mantissas.
/// </summary>
internal readonly struct ConvolutionKernel<TMath> : IEpilogue
    where TMath : struct, IArithmetic
{
    public const int RowsPerGroup = 4;

    public static void Gather(Buffers buffers, ProductArguments product)
    {
        ArrayView<long> shared = SharedMemory.Allocate<long>(RowsPerGroup * Lanes);
        int lane = Group.IdxX & (Lanes - 1),
            row = Grid.IdxX * RowsPerGroup + (Group.IdxX >> 5),
            length = row < product.Rows ? product.Length : 0,
            shift = 0;
        product.Grid.Locate(row, out int y, out int x);
        if (TMath.IsFixed)
        {
            long energy = 0;
            for (int i = lane; i < length; i += Lanes)
                energy += FixedPoint.Energy(Patch(buffers, product, y, x, i));
            shift = FixedPoint.BlockShift(Reduce<Total<TMath>>(shared, energy, lane, Lanes));
        }
        for (int i = lane; i < length; i += Lanes)
            Put(buffers, product, row, i, Patch(buffers, product, y, x, i), shift, shift);
    }

    /// <summary>Stores one value of a left matrix. In fixed point, a row's ends also store its exponent and its padding.</summary>
    /// <param name="row">Counted through all components.</param>
    public static void Put(Buffers buffers, ProductArguments product, int row, int index, int value, int shift, int exponent)
    {
        if (!TMath.IsFixed)
        {
            buffers.Work[row * product.Pitch + index] = value;
            return;
        }
        ArrayView<short> mantissas = buffers.Work.Cast<short>();
        mantissas[2 * row * product.Pitch + index] = (short)FixedPoint.Mantissa(value, shift);
        if (index == 0)
            buffers.Work[product.Shifts + row] = exponent;
        if (index + 1 == product.Length && (index & 1) == 0)
            mantissas[2 * row * product.Pitch + index + 1] = 0;
    }

    public static RowPlace Locate(Buffers buffers, ProductArguments product, int component, int row)
    {
        product.Grid.Locate(row, out int y, out int x);
        return new RowPlace
        {
            Y = y,
            X = x,
            Shift = TMath.IsFixed ? buffers.Work[product.Shifts + row] : 0,
        };
    }

    public static void Finish(Buffers buffers, ProductArguments product, RowPlace row, int filter, int sum)
    {
        int bias = buffers.Parameters[filter];
        product.Write<TMath>(
            buffers,
            row.Y,
            row.X,
            filter,
            TMath.IsFixed
                ? FixedPoint.Saturate(FixedPoint.Rescale(sum, product.Exponent(buffers, row.Shift, 0, filter)) + bias)
                : TMath.Add(sum, bias)
        );
    }

    private static int Patch(Buffers buffers, ProductArguments product, int y, int x, int index)
    {
        int tap = 0,
            dy = 0;
        if (product.Size > 1)
        {
            tap = index / product.Input.Channels;
            dy = tap / product.Size;
        }
        int top = y * product.Stride - (product.Size >> 1),
            left = x * product.Stride - (product.Size >> 1);
        return Buffers.Read(buffers.Input, product.Input, top + dy, left + tap - dy * product.Size, index - tap * product.Input.Channels);
    }
}
