using System.Runtime.Intrinsics.X86;
using static Mlic.Native.Kernels.Host.Jit;

namespace Mlic.Native.Kernels.Cpu.Products;

/// <summary>
/// A Winograd tile touches more rows of memory at once than a CPU's own prefetcher follows. So each transform asks for what comes after
/// it, a line at a time, while it computes.
/// </summary>
internal static unsafe class Prefetch
{
    /// <summary>The same word of four positions.</summary>
    [MethodImpl(Inline)]
    public static void Lines(int** positions, nint pitch, nint word)
    {
        Line(positions[0] + word);
        Line(positions[pitch] + word);
        Line(positions[2 * pitch] + word);
        Line(positions[3 * pitch] + word);
    }

    /// <summary>Where a filter's results go in four places of a row's tile, and their residuals.</summary>
    [MethodImpl(Inline)]
    public static void Outputs(in RowProducts row, nint firstPlace, nint filter)
    {
        nint first = row.Index + firstPlace * row.PlacePitch, channel = row.Outlet.Channel + filter;
        Lines(row.Outlet.Targets + first, row.PlacePitch, channel);
        if (row.Outlet.Residuals != null)
            Lines(row.Outlet.Residuals + first, row.PlacePitch, channel);
    }

    /// <summary>The address need not be valid.</summary>
    [MethodImpl(Inline)]
    private static void Line(int* words)
    {
        if (Sse.IsSupported)
            Sse.Prefetch1(words);
    }
}
