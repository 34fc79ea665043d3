namespace Mlic.Native.Kernels;

/// <summary>
/// Where a tensor's positions lie in its storage, channels last. Rows keep their picture coordinates, so a kernel gives the
/// same result on a strip as on the whole. Plain integers only: GPU kernels take it as an argument.
/// </summary>
internal struct Layout
{
    /// <summary>The first row present.</summary>
    public int Top;

    /// <summary>The number of rows present.</summary>
    public int Height;
    public int Width;
    public int Channels;

    /// <summary>Words from one stored position to the next; 0 repeats one vector everywhere.</summary>
    public int Stride;

    /// <summary>1 on a checkerboard lattice, else 0.</summary>
    public int Halved;

    /// <summary>On a checkerboard lattice, the parity of row + column at the stored positions.</summary>
    public int Parity;

    /// <summary>Row y is stored in slot <c>y &amp; RowMask</c>: -1 for a whole map, 2^n - 1 for a ring of rows.</summary>
    public int RowMask;

    public readonly int Columns => Width >> Halved;

    public readonly int Positions => Height * Columns;

    /// <summary>Whether every position of a row is stored, with no gaps between them.</summary>
    public readonly bool IsDense => Halved == 0 && Stride == Channels;

    /// <summary>Whether the position is stored. Every other one reads as zero, which is also the convolutions' padding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Has(int y, int x) => (uint)(y - Top) < (uint)Height & (uint)x < (uint)Width & ((x + y + Parity) & Halved) == 0;

    /// <summary>The index of a stored position's first channel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly long Index(int y, int x) => (long)((y & RowMask) * Columns + (x >> Halved)) * Stride;

    /// <summary>The coordinates of the n-th stored position, in raster order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Locate(int n, out int y, out int x)
    {
        int row = n / Columns;
        y = Top + row;
        x = ((n - row * Columns) << Halved) + ((y + Parity) & Halved);
    }
}
