using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Mlic.Native.PixelLayer;

/// <summary>Four bell curves, shaped like Student's t, with their masses below both ends of a range that narrows.</summary>
internal struct Curves
{
    private const int Whole = 1 << 23;

    private readonly Vector128<int> centres, reaches, inverses;
    private Vector128<int> low, high, split;

    /// <summary>The range starts as all values. Centres and scales are in 16ths.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Curves(Vector128<int> centres, Vector128<int> scales)
    {
        (this.centres, reaches, high) = (centres, scales * 120, Vector128.Create(Whole));
        inverses = Divide(1 << 24, scales);
    }

    /// <summary>
    /// Cuts the range at an edge. Returns the curves' masses above it and then those below, each plus its count of values.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector256<int> Cut(int edge, int above, int below)
    {
        Vector128<int> distance = Vector128.Create(edge) - centres,
            z = Vector128.Min(Vector128.Abs(distance), reaches) * inverses >> 16,
            root = Divide(3456.0 * 32768, (z * (z + Vector128.Create(324)) >> 6) + Vector128.Create(3456)),
            tail = root * root >> 8;
        split = Vector128.ConditionalSelect(distance >> 31, tail, Vector128.Create(Whole) - tail);
        return Vector256.Create(high - split + Vector128.Create(above), split - low + Vector128.Create(below));
    }

    /// <summary>Keeps one side of the last cut.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Keep(int isAbove)
    {
        var mask = Vector128.Create(-isAbove);
        (low, high) = (Vector128.ConditionalSelect(mask, split, low), Vector128.ConditionalSelect(mask, high, split));
    }

    /// <summary>Integer division, which floating point does exactly for divisors and quotients up to 2^24.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<int> Divide(double dividend, Vector128<int> divisors)
    {
        Vector256<double> wide = Vector256.WidenLower(Vector128.ConvertToSingle(divisors).ToVector256Unsafe()),
            quotients = Vector256.Floor(Vector256.Create(dividend) / wide);
        return Vector128.ConvertToInt32Native(Vector256.Narrow(quotients, quotients).GetLower());
    }
}
