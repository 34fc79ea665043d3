namespace Mlic.Native.Kernels;

/// <summary>What a tensor's 32-bit words mean.</summary>
internal enum NumberFormat
{
    /// <summary>IEEE single precision. Results may differ between machines.</summary>
    Float,

    /// <summary>Q16.16. Results are the same everywhere.</summary>
    Fixed,

    /// <summary>Plain integers: symbols and scale indices.</summary>
    Integer,
}

/// <summary>
/// The positions that a tensor stores. It reads as zero at the others, so a checkerboard mask costs neither memory nor work.
/// </summary>
internal enum Lattice
{
    All,

    /// <summary>Row + column is odd.</summary>
    Anchors,

    /// <summary>Row + column is even.</summary>
    NonAnchors,
}

/// <summary>The extent of a feature map. On a checkerboard lattice the width is even.</summary>
internal readonly record struct Shape(int Height, int Width, int Channels, NumberFormat Format, Lattice Lattice = Lattice.All)
{
    /// <summary>Stored positions in a row.</summary>
    public int Columns => Lattice == Lattice.All ? Width : Width / 2;

    /// <summary>Stored positions.</summary>
    public int Positions => Height * Columns;

    /// <summary>Stored values.</summary>
    public long Size => (long)Positions * Channels;
}
