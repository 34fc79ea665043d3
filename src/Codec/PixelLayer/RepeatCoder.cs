using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static Mlic.Native.PixelLayer.Hashing;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// Codes whether a pixel repeats an earlier one. The colours of the <see cref="Guides"/> are offered one by one, likeliest first, for as
/// long as such offers have paid. A flat area takes a short cut, and a photo is only watched for a sign that it has ended.
/// </summary>
internal sealed class RepeatCoder(Canvas canvas, BitCoder coder, int hashBits, TileMemory memory)
{
    private const int Offers = 4,
        Ranks = 3,
        Crowds = 5,
        Warm = 6,
        Hot = 8;
    private const int Count = Guides.Count,
        Levels = Guides.LevelCount;

    /// <summary>The least probabilities that make an offer pay. Where all is smooth, a prediction does nearly as well.</summary>
    private const int FlatOffer = 40000,
        FirstOffer = 28000,
        LaterOffer = 18000,
        SmoothOffer = 50000;

    private readonly Guides guides = new(canvas, hashBits, memory);
    private readonly Mixer mixer = new(Ranks * (1 + 64 + Count * Crowds), Ranks, [.. Enumerable.Repeat(4000, 24)]);
    private readonly Counter[] flats = new Counter[256],
        rates = new Counter[Count * Levels * Crowds],
        worths = new Counter[Offers * Count * Levels * Crowds * 2];
    private readonly Counter[] agreements = new Counter[Count * Levels * 2 * Ranks],
        seen = memory.Table<Counter>(hashBits);
    private readonly Counter[] patterns = new Counter[Ranks << 12],
        parties = new Counter[Ranks << Count];
    private readonly ulong[] offered = new ulong[Offers];
    private readonly int[] scores = new int[Count],
        asked = new int[Count + Guides.Hashed],
        inputs = new int[24],
        worthOf = new int[Offers];

    /// <summary>
    /// For each column from -2, whether a guide was right; and from -1, the heat, which repeats renew and distance cools.
    /// </summary>
    private readonly byte[] wasGuided = new byte[canvas.Width + 3],
        heat = new byte[canvas.Width + 2];

    /// <summary>The offers that failed, and those that were considered. The short cut's is not among the latter's worths.</summary>
    private int failures,
        considered,
        firstWorth;
    private int flatRun,
        unaskedFlat,
        crowd;

    /// <summary>Whether exact repeats have been seen near the pixel.</summary>
    public bool IsGraphic { get; private set; }

    /// <summary>
    /// A sample of the best colour that was not offered, if it begins as the pixel does; and its likelihood, from 1 to 7.
    /// </summary>
    public (int Value, int Level) Spare(ulong known, int channel) =>
        considered > failures && Begins(offered[failures], known, channel)
            ? (Canvas.Sample(offered[failures], channel), 1 + Math.Min(6, worths[worthOf[failures]].Probability >> 12))
            : (0, 0);

    /// <summary>A sample of the first colour that was offered in vain and begins as the pixel does; or -1.</summary>
    public int Refused(ulong known, int channel)
    {
        for (int i = 0; i < failures; i++)
        {
            if (Begins(offered[i], known, channel))
                return Canvas.Sample(offered[i], channel);
        }
        return -1;
    }

    /// <summary>Returns whether the pixel is a repeat, and is now on the canvas. If not, call <see cref="Learn"/> once it is.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Code(int index, int x, in Aim aim)
    {
        (ulong[] p, int up) = (canvas.Pixels, index - canvas.Stride);
        ulong w = p[index - 1];
        (failures, unaskedFlat) = (0, -1);
        if (
            ((w ^ p[up]) | (w ^ p[up - 1]) | (w ^ p[up + 1]) | (w ^ p[index - 2]) | (w ^ p[up - canvas.Stride])) == 0
            && guides.ExpectLeft(index, x)
        )
        {
            int context =
                Bit(p[up + 2] == w)
                + 2 * Bit(p[up + 3] == w)
                + 4 * Bit(((w ^ p[index - 3]) | (w ^ p[index - 4])) == 0)
                + 8 * Bit(p[up - 2] == w)
                + 16 * Bit(heat[x + 1] > 0)
                + 32 * Math.Min(7, BitOperations.Log2((uint)++flatRun));
            if (flats[context].Probability < FlatOffer)
                unaskedFlat = context;
            else if (coder.Code(ref flats[context], aim.Accepts(w)))
            {
                (p[index], wasGuided[x + 2], heat[x + 1]) = (w, 1, Warm);
                if (flatRun == 64)
                    guides.DropMatch();
                return true;
            }
            else
                offered[failures++] = w;
        }
        (flatRun, considered, firstWorth) = (0, failures, failures);
        heat[x + 1] = (byte)(Math.Max(Math.Max((int)heat[x], heat[x + 1]), Math.Max((int)heat[x + 2], 1)) - 1);
        IsGraphic = heat[x + 1] + failures > 0;
        if (!IsGraphic || !MakeOffers(index, x, aim))
            return false;
        Learn(index, x);
        heat[x + 1] = Hot;
        return true;
    }

    /// <summary>Takes in what the pixel turned out to be.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Learn(int index, int x)
    {
        ulong pixel = canvas.Pixels[index];
        if (unaskedFlat >= 0)
            flats[unaskedFlat].Learn(Bit(pixel == canvas.Pixels[index - 1]));
        if (!IsGraphic)
        {
            (wasGuided[x + 2], heat[x + 1]) = (0, (byte)(Hot * Bit(guides.Watch(index))));
            return;
        }
        for (int i = firstWorth; i < considered; i++)
            worths[worthOf[i]].Learn(Bit(offered[i] == pixel), 255);
        bool wasMatching = guides.IsMatching;
        int hits = guides.Learn(index, x);
        for (int i = 0; i < Count; i++)
            rates[(i * Levels + guides.Levels[i]) * Crowds + crowd].Learn(hits >> i & 1);
        wasGuided[x + 2] = (byte)Bit(hits != 0);

        // A long match, or either of the two largest surroundings, is no accident.
        if ((hits & (3 << Guides.Matches | Bit(wasMatching))) != 0)
            heat[x + 1] = Hot;
    }

    private static bool Begins(ulong colour, ulong known, int channel) => (colour & ((1UL << (16 * channel)) - 1)) == known;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool MakeOffers(int index, int x, in Aim aim)
    {
        guides.Point(index, x);
        (ulong[] p, int up, ulong[] colours, int[] levels) = (canvas.Pixels, index - canvas.Stride, guides.Colours, guides.Levels);
        Vector256<ushort> near = Vector256.Create(p[index - 1], p[up], p[index - 1], p[up]).AsUInt16(),
            far = Vector256.Create(p[up - 1], p[up + 1], p[index - 2], p[up - 1]).AsUInt16();
        bool isSmooth = Vector256.LessThanOrEqualAll(Vector256.Max(near, far) - Vector256.Min(near, far), Vector256.Create((ushort)2));
        crowd = wasGuided[x] + wasGuided[x + 1] + wasGuided[x + 2] + wasGuided[x + 3];
        for (int i = 0; i < Count; i++)
        {
            int isOpen = Bit(levels[i] > 0) & ~(failures & Bit(colours[i] == offered[0]));
            scores[i] = rates[(i * Levels + levels[i]) * Crowds + crowd].Probability & -isOpen;
        }

        for (; failures < Offers; failures++)
        {
            // The low bits make the first of equals win.
            int top = 0;
            for (int i = 0; i < Count; i++)
                top += (16 * scores[i] + 15 - i - top) & -Bit(16 * scores[i] + 15 - i > top);
            if (top < 16)
                return false;
            int best = 15 - (top & 15),
                worth = (((failures * Count + best) * Levels + levels[best]) * Crowds + crowd) * 2 + Bit(isSmooth);
            (offered[considered], worthOf[considered++]) = (colours[best], worth);
            if (
                worths[worth].Probability
                < (
                    isSmooth ? SmoothOffer
                    : failures == 0 ? FirstOffer
                    : LaterOffer
                )
            )
                return false;
            if (Offer(index, best, aim.Accepts(colours[best])))
            {
                p[index] = colours[best];
                return true;
            }
        }
        return false;
    }

    /// <summary>Codes whether the pixel has a guide's colour, and rules out the guides that share it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Offer(int index, int guide, bool isRight)
    {
        (ulong colour, int rank, int party) = (guides.Colours[guide], Math.Min(failures, Ranks - 1), 0);
        for (int i = 0; i < Count; i++)
        {
            int isOpen = -Bit(scores[i] > 0),
                agrees = Bit(guides.Colours[i] == colour) & isOpen;
            asked[i] = ((i * Levels + (guides.Levels[i] & isOpen)) * 2 + agrees) * Ranks + rank;
            inputs[i] = agreements[asked[i]].Logit & isOpen;
            party += agrees << i;
            scores[i] &= agrees - 1;
        }
        for (int i = Count; i < asked.Length; i++)
            inputs[i] = seen[asked[i] = Slot(Join(guides.Hashes[i - Count] + (ulong)rank, colour), seen.Length)].Logit;
        ref Counter byPattern = ref patterns[rank << 12 | Pattern(index, colour)],
            byParty = ref parties[rank << Count | party];
        (inputs[19], inputs[20], inputs[21], inputs[22]) = (byPattern.Logit, byParty.Logit, worths[worthOf[failures]].Logit, 256);

        (int partySet, int guideSet) = (Ranks + 64 * rank + (party & 63), Ranks * 65 + (rank * Count + guide) * Crowds + crowd);
        int bit = mixer.Code(coder, MemoryMarshal.Cast<int, Vector256<int>>(inputs), isRight, rank, partySet, guideSet);
        for (int i = 0; i < Count; i++)
            agreements[asked[i]].Learn(bit);
        for (int i = Count; i < asked.Length; i++)
            seen[asked[i]].Learn(bit, 60);
        byPattern.Learn(bit);
        byParty.Learn(bit);
        return bit == 1;
    }

    /// <summary>
    /// Which neighbours have a colour, as in a coder of two-colour pictures; and whether an edge runs through the corner.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Pattern(int index, ulong colour)
    {
        (ulong[] p, int one, int two) = (canvas.Pixels, index - canvas.Stride, index - 2 * canvas.Stride);
        int Four(int first) => (int)Vector256.Equals(Vector256.Create(p, first), Vector256.Create(colour)).ExtractMostSignificantBits();
        return Four(one - 2)
            | Bit(p[one + 2] == colour) << 4
            | (Four(two - 1) & 7) << 5
            | (Four(index - 2) & 3) << 8
            | Bit(p[index - 1] == p[one - 1]) << 10
            | Bit(p[one] == p[one - 1]) << 11;
    }
}
