using System.Numerics;
using System.Runtime.CompilerServices;
using static Mlic.Native.PixelLayer.Hashing;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// Points at earlier pixels that the next one may repeat. Three guides follow matches that have held so far, seven go to the last place
/// with the same surroundings, and two are the neighbours. Each has a level, which says how well it has done; 0 is no guide.
/// </summary>
internal sealed class Guides(Canvas canvas, int hashBits, TileMemory memory)
{
    public const int Matches = 3,
        Hashed = 7,
        Count = Matches + Hashed + 2,
        LevelCount = 16;

    private const int PlaceMask = (1 << 23) - 1;

    /// <summary>For a context's hash: six check bits, a level in three, and its last place on the canvas.</summary>
    private readonly uint[] places = memory.Table<uint>(hashBits);

    /// <summary>The match that was last followed in each column.</summary>
    private readonly Match[] above = new Match[canvas.Width + 3];
    private readonly int[] distances = new int[Count];
    private Match current;

    public ulong[] Colours { get; } = new ulong[Count];

    public int[] Levels { get; } = new int[Count];

    /// <summary>Of ever smaller surroundings.</summary>
    public ulong[] Hashes { get; } = new ulong[Hashed];

    /// <summary>Whether the match at hand was right about the last two pixels.</summary>
    public bool IsMatching => (current.Hits & 3) == 3;

    /// <summary>Whether no match speaks against the pixel having its left neighbour's colour.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool ExpectLeft(int index, int x)
    {
        ulong[] pixels = canvas.Pixels;
        return pixels[index - Math.Max(1, current.Distance)] == pixels[index - 1]
            && pixels[index - Math.Max(1, above[x].Distance)] == pixels[index - 1];
    }

    public void DropMatch() => current = default;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Point(int index, int x)
    {
        (ulong[] p, ulong[] hashes) = (canvas.Pixels, Hashes);
        int one = index - canvas.Stride,
            two = one - canvas.Stride,
            three = two - canvas.Stride;
        ulong w = p[index - 1],
            n = p[one],
            nw = p[one - 1],
            ne = p[one + 1],
            ww = p[index - 2],
            nn = p[two];
        hashes[6] = Join(1, w);
        hashes[5] = Join(hashes[6], n);
        hashes[4] = Join(2, n, nn, ne, p[two + 1]);
        hashes[3] = Join(1, w, n, nw, ne);
        hashes[2] = Join(Join(hashes[3], ww), nn);
        hashes[1] = Join(hashes[2], p[two + 1], p[two - 1], p[one - 2], p[one + 2]);
        hashes[0] = Join(
            Join(hashes[1], p[index - 3], p[index - 4], p[one - 3], p[one + 3]),
            p[two + 2],
            p[three],
            p[three - 1],
            p[three + 1]
        );
        for (int i = 0; i < Hashed; i++)
            (distances[Matches + i], Levels[Matches + i]) = Recall(hashes[i], index);
        for (int i = 0; i < Matches; i++)
            (distances[i], Levels[i]) = (MatchOf(i, x).Distance, MatchOf(i, x).Level);
        (distances[^2], Levels[^2]) = (1, 1 + Bit(n == nw) + 2 * Bit(w == ww) + 4 * Bit(w == n));
        (distances[^1], Levels[^1]) = (canvas.Stride, 1 + Bit(w == nw) + 2 * Bit(n == nn) + 4 * Bit(n == ne));
        for (int i = 0; i < Count; i++)
            Colours[i] = p[index - distances[i]];
    }

    /// <summary>Takes in the pixel. Returns a bit for each guide that was right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Learn(int index, int x)
    {
        (ulong pixel, int hits) = (canvas.Pixels[index], 0);
        for (int i = 0; i < Count; i++)
            hits |= (Bit(Levels[i] > 0) & Bit(Colours[i] == pixel)) << i;
        for (int i = 0; i < Hashed; i++)
            Remember(Hashes[i], Streak(Levels[Matches + i], hits >> (Matches + i) & 1), index);

        // A match that fails gives way to the first guide that was right, unless that is a mere neighbour.
        int heir = BitOperations.TrailingZeroCount(hits);
        above[x] = current =
            heir < Matches ? MatchOf(heir, x).After(1)
            : heir < Matches + Hashed ? new(distances[heir], heir < Matches + 2 ? 3 : 1)
            : current.After(0);
        return hits;
    }

    /// <summary>Where no guide is asked, this looks up one pixel in eight once it is known. Returns whether it is a repeat.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Watch(int index)
    {
        (ulong[] p, int up) = (canvas.Pixels, index - canvas.Stride);
        ulong hash = Join(1, p[index - 1], p[up], p[up - 1], p[up + 1]);
        if (hash >> 61 != 0)
            return false;
        (int distance, int level) = Recall(hash, index);
        Remember(hash, 1, index);
        if (level == 0 || p[index - distance] != p[index])
            return false;
        current = new(distance, 1);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Match MatchOf(int guide, int x) => guide == 0 ? current : above[x + 3 * (guide - 1)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int Distance, int Level) Recall(ulong hash, int index)
    {
        uint entry = places[Slot(hash, places.Length)];
        int isKnown = -Bit(entry >> 26 == (uint)hash >> 26);
        return ((index - ((int)entry & PlaceMask)) & isKnown, (int)(entry >> 23) & 7 & isKnown);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Remember(ulong hash, int level, int index) =>
        places[Slot(hash, places.Length)] = (uint)hash >> 26 << 26 | (uint)(level << 23 | index);

    /// <param name="Hits">A bit for each of the last eight pixels, the latest lowest.</param>
    private readonly record struct Match(int Distance, int Hits)
    {
        public int Level
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get
            {
                int all = BitOperations.PopCount((uint)Hits),
                    streak = BitOperations.TrailingZeroCount(~Hits);
                return Distance == 0 ? 0
                    : streak == 0 ? 1 + all / 2
                    : 4 + streak + 3 * Bit(all > 5);
            }
        }

        public Match After(int hit) => new(Distance, (2 * Hits + hit) & 255);
    }
}
