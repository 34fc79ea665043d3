using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// One launch of a convolution or GDN, seen as matrix products. A row of the left-hand matrices is a position of the grid, or
/// a Winograd tile; a column of the right-hand ones is a filter.
/// </summary>
internal unsafe struct Product
{
    public View* Inputs;
    public int InputCount;
    public View Output;
    public View Residual;
    public Layout Grid;
    public Activation Activation;
    public int Size,
        Stride,
        Upscale;
    public bool Inverse;
    public int* Bias;

    // From the packed weights.
    public int* FractionBits;
    public int FewestFractionBits,
        Filters,
        PaddedFilters;

    /// <summary>The grid in tiles of some side, which are the rows. Larger tiles cover every position, even of a checkerboard.</summary>
    public readonly Layout Tiles(int side)
    {
        Debug.Assert(Grid.Top % side == 0, "A strip starts with a whole tile.");
        return side == 1
            ? Grid
            : new() { Top = Grid.Top / side, Height = (Grid.Height + side - 1) / side, Width = (Grid.Width + side - 1) / side };
    }
}

/// <summary>The products of one row with a group of filters.</summary>
internal unsafe struct RowProducts
{
    public int Y,
        X;
    public int FirstFilter,
        Filters;

    /// <summary>Component c's products start at <c>Sums + c * SumPitch</c>.</summary>
    public int* Sums;
    public nint SumPitch;

    /// <summary>In fixed point, the shift of each component's block.</summary>
    public int* Shifts;

    /// <summary>The first filter's outlet, the row's index in it, and the step from one place of its tile to the next.</summary>
    public Outlet Outlet;
    public nint Index, PlacePitch;
}

/// <summary>What stands before and after the matrix products.</summary>
internal unsafe interface IScheme
{
    /// <summary>The side of the output tile.</summary>
    static abstract int Side { get; }

    /// <summary>Writes a row of each component, which may overrun by a vector. Returns a power of two that scales them all.</summary>
    static abstract int Gather(in Product product, int y, int x, int* components, nint pitch);

    /// <summary>Turns a row's products into values for each position of its tile, <paramref name="pitch"/> apart.</summary>
    static abstract void Finish(in Product product, in RowProducts row, int* values, nint pitch);
}
