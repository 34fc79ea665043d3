using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Gpu.Groups;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// Winograd F(2x2, 3x3) in three launches: the input transform, sixteen products, and the output transform with the epilogue.
/// </summary>
internal readonly struct WinogradKernel<TMath> : IEpilogue
    where TMath : struct, IArithmetic
{
    /// <summary>A group takes one tile, and each of its warps one row of four components, with channels across the lanes.</summary>
    public static void Gather(Buffers buffers, ProductArguments product)
    {
        const int Pitch = Lanes + 1;
        ArrayView<long> energies = SharedMemory.Allocate<long>(16 * Pitch);
        ArrayView<int> shifts = SharedMemory.Allocate<int>(16);
        int lane = Group.IdxX & (Lanes - 1),
            line = Group.IdxX >> 5,
            s0 = 0,
            s1 = 0,
            s2 = 0,
            s3 = 0;
        product.LocateTile(Grid.IdxX, out int y, out int x);
        if (TMath.IsFixed)
        {
            long e0 = 0,
                e1 = 0,
                e2 = 0,
                e3 = 0;
            for (int c = lane; c < product.Length; c += Lanes)
            {
                Transform(buffers, product.Input, y, x, line, c, out int v0, out int v1, out int v2, out int v3);
                e0 += FixedPoint.Energy(v0);
                e1 += FixedPoint.Energy(v1);
                e2 += FixedPoint.Energy(v2);
                e3 += FixedPoint.Energy(v3);
            }
            int mine = 4 * line * Pitch + lane;
            energies[mine] = e0;
            energies[mine + Pitch] = e1;
            energies[mine + 2 * Pitch] = e2;
            energies[mine + 3 * Pitch] = e3;
            Group.Barrier();
            if (Group.IdxX < 16)
            {
                long energy = 0;
                for (int i = 0; i < Math.Min(Lanes, product.Length); i++)
                    energy += energies[lane * Pitch + i];
                shifts[lane] = FixedPoint.BlockShift(energy);
            }
            Group.Barrier();
            (s0, s1, s2, s3) = (shifts[4 * line], shifts[4 * line + 1], shifts[4 * line + 2], shifts[4 * line + 3]);
        }

        for (int c = lane, row = 4 * line * product.Rows + Grid.IdxX; c < product.Length; c += Lanes)
        {
            Transform(buffers, product.Input, y, x, line, c, out int v0, out int v1, out int v2, out int v3);
            ConvolutionKernel<TMath>.Put(buffers, product, row, c, v0, s0, s0);
            ConvolutionKernel<TMath>.Put(buffers, product, row + product.Rows, c, v1, s1, s1);
            ConvolutionKernel<TMath>.Put(buffers, product, row + 2 * product.Rows, c, v2, s2, s2);
            ConvolutionKernel<TMath>.Put(buffers, product, row + 3 * product.Rows, c, v3, s3, s3);
        }
    }

    /// <summary>The raw products go to the work buffer, in rows counted through all components.</summary>
    public static RowPlace Locate(Buffers buffers, ProductArguments product, int component, int row) =>
        new() { Y = component * product.Rows + row };

    public static void Finish(Buffers buffers, ProductArguments product, RowPlace row, int filter, int sum) =>
        buffers.Work[product.Products + row.Y * product.Panels * MatrixProduct.Columns + filter] = sum;

    /// <summary>A thread for each tile and filter.</summary>
    public static void Scatter(Buffers buffers, ProductArguments product)
    {
        int row = (int)ThreadIndex / product.Filters,
            filter = (int)ThreadIndex - row * product.Filters;
        if (row >= product.Rows)
            return;

        Sum topLeft = default,
            topRight = default,
            bottomLeft = default,
            bottomRight = default;
        for (int line = 0; line < 4; line++)
        {
            Sum m1 = Term(buffers, product, 4 * line + 1, row, filter),
                m2 = Term(buffers, product, 4 * line + 2, row, filter);
            Sum left = TMath.Add(TMath.Add(Term(buffers, product, 4 * line, row, filter), m1), m2);
            Sum right = Add(m1, -1, TMath.Add(m2, Term(buffers, product, 4 * line + 3, row, filter)));
            int top = line < 3 ? 1 : 0,
                bottom = line < 2 ? line : -1;
            (topLeft, topRight) = (Add(topLeft, top, left), Add(topRight, top, right));
            (bottomLeft, bottomRight) = (Add(bottomLeft, bottom, left), Add(bottomRight, bottom, right));
        }

        int bias = buffers.Parameters[filter];
        product.LocateTile(row, out int y, out int x);
        for (int corner = 0; corner < 4; corner++)
        {
            int value = TMath.IsFixed ? FixedPoint.Saturate(topLeft.Whole + bias) : TMath.Add(FloatArithmetic.Word(topLeft.Real), bias);
            product.Write<TMath>(buffers, y + (corner >> 1), x + (corner & 1), filter, value);
            (topLeft, topRight, bottomLeft) = (topRight, bottomLeft, bottomRight);
        }
    }

    private static Sum Add(Sum a, int sign, Sum b) =>
        TMath.IsFixed ? new Sum { Whole = a.Whole + sign * b.Whole } : new Sum { Real = a.Real + sign * b.Real };

    private static Sum Term(Buffers buffers, ProductArguments product, int component, int row, int filter)
    {
        int sum = buffers.Work[product.Products + (component * product.Rows + row) * product.Panels * MatrixProduct.Columns + filter];
        return TMath.IsFixed
            ? new Sum
            {
                Whole = FixedPoint.Rescale(
                    sum,
                    product.Exponent(buffers, buffers.Work[product.Shifts + component * product.Rows + row], component, filter)
                ),
            }
            : new Sum { Real = FloatArithmetic.Real(sum) };
    }

    private static void Transform(
        Buffers buffers,
        Layout input,
        int y,
        int x,
        int line,
        int channel,
        out int v0,
        out int v1,
        out int v2,
        out int v3
    )
    {
        int d0 = Down(buffers, input, y, x - 1, line, channel),
            d1 = Down(buffers, input, y, x, line, channel);
        int d2 = Down(buffers, input, y, x + 1, line, channel),
            d3 = Down(buffers, input, y, x + 2, line, channel);
        v0 = TMath.Subtract(d0, d2);
        v1 = Plus(d1, d2);
        v2 = TMath.Subtract(d2, d1);
        v3 = TMath.Subtract(d1, d3);
    }

    /// <summary>One of <c>d0 - d2, d1 + d2, d2 - d1, d1 - d3</c>, down a column of the tile.</summary>
    private static int Down(Buffers buffers, Layout input, int y, int x, int line, int channel)
    {
        int a = Buffers.Read(buffers.Input, input, y - 1 + (line == 3 ? 1 : line), x, channel);
        int b = Buffers.Read(buffers.Input, input, y - 1 + (line < 2 ? 2 : 2 * line - 3), x, channel);
        return line == 1 ? Plus(a, b) : TMath.Subtract(a, b);
    }

    private static int Plus(int a, int b) => TMath.IsFixed ? a + b : TMath.Add(a, b);
}
