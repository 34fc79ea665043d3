using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// One band of a convolution or GDN, as matrix products. The work buffer holds the left matrices as (component, row, word),
/// then each (component, row)'s shift, then, for Winograd, the raw products as (component, row, filter).
/// </summary>
internal struct ProductArguments
{
    public Layout Input,
        Residual,
        Output,
        Grid;
    public Activation Activation;
    public int Size,
        Stride,
        Upscale,
        Inverse;

    /// <summary>Rows of the left matrices: positions of the grid, or tiles.</summary>
    public int Rows;
    public int Components,
        Filters,
        Panels;

    /// <summary>Values and words in a dot product, and words from one row to the next.</summary>
    public int Length,
        Depth,
        Pitch;

    /// <summary>Offsets in the work buffer.</summary>
    public int Shifts,
        Products;

    /// <summary>Offsets in the parameters.</summary>
    public int Matrices,
        FractionBits;

    public readonly void LocateTile(int row, out int y, out int x)
    {
        int across = (Grid.Width + 1) >> 1,
            down = row / across;
        y = Grid.Top + 2 * down;
        x = 2 * (row - down * across);
    }

    /// <summary>The power of two of a fixed-point product, whose left block has this shift.</summary>
    public readonly int Exponent(Buffers buffers, int shift, int component, int filter) =>
        shift - buffers.Parameters[FractionBits + component * Panels * MatrixProduct.Columns + filter];

    /// <summary>The epilogue: activation, pixel shuffle and residual.</summary>
    public readonly void Write<TMath>(Buffers buffers, int y, int x, int filter, int value)
        where TMath : struct, IArithmetic
    {
        int subPixel = Upscale == 1 ? 0 : filter / Output.Channels,
            channel = filter - subPixel * Output.Channels;
        y = y * Upscale + (subPixel >> 1);
        x = x * Upscale + (subPixel & 1);
        if (Output.Has(y, x))
            buffers.Output[Output.Index(y, x) + channel] = TMath.Add(
                Scalar<TMath>.Activate(value, Activation, buffers),
                Buffers.Read(buffers.Other, Residual, y, x, channel)
            );
    }
}
