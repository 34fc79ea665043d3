using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.PixelLayer;

/// <summary>What the tables of remembered pixels and samples share.</summary>
internal static class Hashing
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Join(ulong hash, ulong value) => (BitOperations.RotateLeft(hash, 29) + value + 1) * 0x9E3779B97F4A7C15;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Join(ulong hash, ulong a, ulong b, ulong c, ulong d) => Join(Join(Join(Join(hash, a), b), c), d);

    /// <param name="length">Of the table: a power of two.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Slot(ulong hash, int length) => (int)(hash >> 40) & (length - 1);

    /// <summary>An entry's next level. It is 1 while the entry is new, 2 after a miss, and from 3 to 7 after so many hits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Streak(int level, int hit) => (int)(0x7765_4331_2222_2221 >> (32 * hit + 4 * level)) & 7;

    /// <summary>A comparison as a number, with no branch to mispredict.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Bit(bool condition) => Unsafe.BitCast<bool, byte>(condition);
}
