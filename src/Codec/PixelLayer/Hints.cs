using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Mlic.Native.PixelLayer.Hashing;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// Values that a sample may well have, whatever its prediction: those that last followed the same colours. They are what makes a picture
/// of few colours cheap.
/// </summary>
internal sealed class Hints(int hashBits, TileMemory memory)
{
    private const int Remembered = 4,
        Count = Remembered + 1;

    /// <summary>For a context's hash: check bits, a level in three bits, and the last value.</summary>
    private readonly uint[] followers = memory.Table<uint>(hashBits);
    private readonly Counter[] trust = new Counter[4 * Count * 8 * 4 * 3];
    private readonly int[] slots = new int[Remembered],
        contexts = new int[Count],
        histories = new int[4 * Count],
        places = new int[8],
        masses = new int[8];
    private readonly uint[] checks = new uint[Remembered];
    private Vector256<int> weights;

    /// <summary>Finds where the sample's hints are kept.</summary>
    /// <param name="known">The pixel's earlier channels.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Find(int channel, ulong known, ulong left, ulong above, ulong corner)
    {
        ulong key = Join((ulong)channel, known),
            withLeft = Join(key, left);
        Locate(0, channel > 0 ? key : Join(Join(Join(9, (ushort)left), (ushort)above), (ushort)corner));
        Locate(1, withLeft);
        Locate(2, Join(key + 1, above));
        Locate(3, Join(withLeft, above));
    }

    /// <param name="spare">A colour that was not offered, and how likely it was from 1 to 7; or 0.</param>
    /// <param name="refused">A value that was offered in vain, or -1.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Weigh(int channel, bool isLast, in Grid grid, int mean, int scale, (int Value, int Level) spare, int refused)
    {
        for (int i = 0; i < Remembered; i++)
        {
            uint entry = followers[slots[i]];
            Weigh(i, channel, grid, mean, scale, (int)entry & 0xFFFF, (int)(entry >> 16) & 7 & -Bit(entry >> 19 == checks[i]));
        }
        Weigh(Remembered, channel, grid, mean, scale, spare.Value, spare.Level);
        places[Count] = places[Count + 1] = refused < 0 ? -1 : grid.Place(refused);
        weights = (Vector256.Create(masses) >> 10) + Vector256.Create(0, 0, 0, 0, 0, 64, isLast ? 1024 : 192, 0);
    }

    /// <summary>The logits that the value lies at or above a split of its range.</summary>
    /// <param name="above">The main curve's mass there.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vector256<int> Judge(int low, int split, int high, int above, int below)
    {
        Vector256<int> at = Vector256.Create(places),
            mass = Vector256.Create(masses),
            isBelow = Vector256.GreaterThanOrEqual(at, Vector256.Create(low)) & Vector256.LessThan(at, Vector256.Create(split)),
            isAbove = Vector256.GreaterThanOrEqual(at, Vector256.Create(split)) & Vector256.LessThan(at, Vector256.Create(high));
        int mixed = Logistic.Odds((above >> 3) + 1 + Vector256.Sum(mass & isAbove), (below >> 3) + 1 + Vector256.Sum(mass & isBelow));

        // The refused value's second logit counts only where it is alone on its side.
        isBelow &= Vector256.Create(-1, -1, -1, -1, -1, -1, -Bit(split - low == 1), 0);
        isAbove &= Vector256.Create(-1, -1, -1, -1, -1, -1, -Bit(high - split == 1), 0);
        return ((weights & isAbove) - (weights & isBelow)).WithElement(7, mixed);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Learn(int channel, int place, int sample)
    {
        for (int i = 0; i < Count; i++)
        {
            int hit = Bit(places[i] == place),
                level = 1;
            if (places[i] >= 0)
            {
                trust[contexts[i]].Learn(hit);
                histories[channel * Count + i] = (2 * histories[channel * Count + i] + hit) & 3;
                level = Streak(contexts[i] / 12 & 7, hit);
            }
            if (i < Remembered)
                followers[slots[i]] = checks[i] << 19 | (uint)(level << 16 | sample);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Locate(int hint, ulong hash) => (slots[hint], checks[hint]) = (Slot(hash, followers.Length), (uint)(hash >> 21) & 8191);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Weigh(int hint, int channel, in Grid grid, int mean, int scale, int value, int level)
    {
        int away = 16 * value - mean,
            sign = away >> 31,
            exists = -Bit(level > 0);
        away = (away ^ sign) - sign;
        contexts[hint] =
            (((channel * Count + hint) * 8 + level) * 4 + histories[channel * Count + hint]) * 3
            + Bit(away >= scale)
            + Bit(away >= 4 * scale);
        int probability = trust[contexts[hint]].Probability >> 6;
        (places[hint], masses[hint]) = (grid.Place(value) | ~exists, probability * probability & exists);
    }
}
