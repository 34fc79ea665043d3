using System.Runtime.CompilerServices;

namespace Mlic.Native.Entropy;

/// <summary>Rate-distortion optimised quantisation: a symbol gives way to the next one toward zero, where that pays.</summary>
internal static class Rdoq
{
    /// <summary>Whether the nearer symbol saves more bits than its added error is worth.</summary>
    /// <param name="distance">From the value to the nearer symbol, in steps.</param>
    /// <param name="price">In bits for a squared step of error.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Pays(double savedBits, double distance, float price) => savedBits > price * (2 * Math.Abs(distance) - 1);
}
