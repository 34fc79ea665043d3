using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>GDN as a matrix product of the squared input with gamma. A warp squares each position.</summary>
internal readonly struct GdnKernel<TMath> : IEpilogue
    where TMath : struct, IArithmetic
{
    public static void Gather(Buffers buffers, ProductArguments product)
    {
        const int RowsPerGroup = ConvolutionKernel<TMath>.RowsPerGroup;
        ArrayView<long> shared = SharedMemory.Allocate<long>(RowsPerGroup * Lanes);
        int lane = Group.IdxX & (Lanes - 1),
            row = Grid.IdxX * RowsPerGroup + (Group.IdxX >> 5),
            length = row < product.Rows ? product.Length : 0;
        int valueShift = 0,
            squareShift = 0;
        product.Grid.Locate(row, out int y, out int x);
        if (TMath.IsFixed)
        {
            long energy = 0;
            for (int c = lane; c < length; c += Lanes)
                energy += FixedPoint.Energy(Buffers.Read(buffers.Input, product.Input, y, x, c));
            valueShift = FixedPoint.BlockShift(Reduce<Total<TMath>>(shared, energy, lane, Lanes));
            energy = 0;
            for (int c = lane; c < length; c += Lanes)
                energy += FixedPoint.Energy(Square(Buffers.Read(buffers.Input, product.Input, y, x, c), valueShift));
            squareShift = FixedPoint.BlockShift(Reduce<Total<TMath>>(shared, energy, lane, Lanes));
        }
        for (int c = lane; c < length; c += Lanes)
        {
            int square = Square(Buffers.Read(buffers.Input, product.Input, y, x, c), valueShift);
            ConvolutionKernel<TMath>.Put(buffers, product, row, c, square, squareShift, squareShift + 2 * valueShift);
        }
    }

    public static RowPlace Locate(Buffers buffers, ProductArguments product, int component, int row) =>
        ConvolutionKernel<TMath>.Locate(buffers, product, component, row);

    public static void Finish(Buffers buffers, ProductArguments product, RowPlace row, int filter, int sum)
    {
        int value = Buffers.Read(buffers.Input, product.Input, row.Y, row.X, filter),
            beta = buffers.Parameters[filter];
        value = TMath.IsFixed
            ? FixedPoint.Gdn(
                value,
                sum,
                product.Exponent(buffers, row.Shift, 0, filter),
                ((long)beta << 16) + buffers.Parameters[product.Filters + filter],
                product.Inverse != 0
            )
            : FloatArithmetic.Gdn(value, FloatArithmetic.Real(TMath.Add(sum, beta)), product.Inverse != 0);
        product.Write<TMath>(buffers, row.Y, row.X, filter, value);
    }

    private static int Square(int value, int shift) =>
        TMath.IsFixed ? FixedPoint.Mantissa(value, shift) * FixedPoint.Mantissa(value, shift) : Scalar<TMath>.Multiply(value, value);
}
