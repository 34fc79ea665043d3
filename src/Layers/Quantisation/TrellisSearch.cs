using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Arithmetic;
using Shorts = System.Numerics.Vector<short>;
using Vector = System.Numerics.Vector;

namespace Mlic.Native.Layers.Quantisation;

/// <summary>
/// Finds the path through the <see cref="Trellis"/> with the least squared error, by Viterbi's algorithm. It does not weigh bits: a
/// trained analysis has already drawn each value toward its mean by as much as pays. Errors are integers, so every vector width finds the
/// same path.
/// </summary>
internal static class TrellisSearch
{
    /// <summary>The most values of one piece, whose record then stays in cache.</summary>
    public const int Longest = 4096;

    /// <summary>The values on each side of a joint that decide it. Paths that are this long have mostly merged.</summary>
    private const int Margin = 64;

    /// <summary>States i and i + 256 both lead to 2i and 2i + 1. A <i>butterfly</i> is a vector of such i.</summary>
    private static readonly int Butterflies = Trellis.States / 2 / Shorts.Count;

    /// <summary>For each value, a lane records the choices of eight butterflies.</summary>
    private static readonly int RecordVectors = (Butterflies + 7) / 8;

    /// <summary>A subset is linear in its state's bits: that of the butterfly's first state, xor that of the lane.</summary>
    private static readonly int[] FirstSubsets = [.. Enumerable.Range(0, Butterflies).Select(n => new Trellis(n * Shorts.Count).Subset(0))];
    private static readonly Shorts LowLanes = LanesWith(1),
        HighLanes = LanesWith(2);

    /// <summary>Returns the state after the last value.</summary>
    /// <param name="residuals">In steps from their means.</param>
    public static Trellis Quantise(Trellis start, ReadOnlySpan<float> residuals, Span<int> halfSteps)
    {
        Trellis end = start;
        for (int piece = 0; piece < Pieces(residuals.Length); piece++)
            end = QuantisePiece(piece, start, residuals, halfSteps);
        return end;
    }

    /// <summary>The pieces that so many values are searched in. Their number is even where it can be, for two cores' sake.</summary>
    public static int Pieces(int values) => values <= Longest / 4 ? 1 : 2 * ((values - 1) / (2 * Longest) + 1);

    /// <summary>One piece of <see cref="Quantise"/>, with the same arguments. Pieces may run in any order, or at once.</summary>
    public static Trellis QuantisePiece(int piece, Trellis start, ReadOnlySpan<float> residuals, Span<int> halfSteps)
    {
        long length = residuals.Length,
            pieces = Pieces(residuals.Length);
        (int first, int end) = ((int)(length * piece / pieces), (int)(length * (piece + 1) / pieces));
        short[] record = ArrayPool<short>.Shared.Rent(Longest * RecordVectors * Shorts.Count);
        Trellis? joint = end < length ? Joint(residuals, end, record) : null;
        Trellis best = Advance(first == 0 ? start : Joint(residuals, first, record), residuals[first..end], record);
        TraceBack(joint ?? best, residuals[first..end], record, halfSteps[first..]);
        ArrayPool<short>.Shared.Return(record);
        return joint ?? best;
    }

    /// <summary>The state in which two pieces meet: that of the best path through the values around there.</summary>
    private static Trellis Joint(ReadOnlySpan<float> residuals, int at, Span<short> record)
    {
        Trellis best = Advance(null, residuals.Slice(at - Margin, 2 * Margin), record);
        return TraceBack(best, residuals.Slice(at, Margin), record[(Margin * RecordVectors * Shorts.Count)..], stackalloc int[Margin]);
    }

    /// <summary>Records how the best path comes to each state at each value, and returns the best last state.</summary>
    /// <param name="start">Null is any state.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Trellis Advance(Trellis? start, ReadOnlySpan<float> residuals, Span<short> choices)
    {
        Span<Shorts> record = MemoryMarshal.Cast<short, Shorts>(choices);
        Span<short> memory = stackalloc short[2 * Trellis.States];
        memory.Fill(start is null ? default : Trellis.Unreached);
        memory[start?.State ?? 0] = 0;
        Span<Shorts> errors = MemoryMarshal.Cast<short, Shorts>(memory[..Trellis.States]),
            next = MemoryMarshal.Cast<short, Shorts>(memory[Trellis.States..]),
            added = stackalloc Shorts[4];
        for (int n = 0; n < residuals.Length; n++)
        {
            // Only differences matter, so one state's error is taken from all.
            Weigh(residuals[n], errors[0][0], added);
            Extend(errors, added, next, record.Slice(n * RecordVectors, RecordVectors));
            Span<Shorts> spent = errors;
            errors = next;
            next = spent;
        }
        Span<short> last = MemoryMarshal.Cast<Shorts, short>(errors);
        int best = 0;
        for (int state = 1; state < last.Length; state++)
            best = last[state] < last[best] ? state : best;
        return new(best);
    }

    /// <summary>What a value adds to each lane, for each subset that the first lane may have.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Weigh(float residual, int offset, Span<Shorts> added)
    {
        int place = float.ConvertToIntegerNative<int>(32768 * (residual - 2 * MathF.Floor(residual / 2)));
        Shorts Error(int subset) => new((short)(Trellis.Error(place, subset) - offset));
        (Shorts a, Shorts b, Shorts c, Shorts d) = (Error(0), Error(1), Error(2), Error(3));
        (a, b, c, d) = (Pick(LowLanes, b, a), Pick(LowLanes, a, b), Pick(LowLanes, d, c), Pick(LowLanes, c, d));
        (added[0], added[1]) = (Pick(HighLanes, c, a), Pick(HighLanes, d, b));
        (added[2], added[3]) = (Pick(HighLanes, a, c), Pick(HighLanes, b, d));
    }

    /// <summary>Add, compare and select. A recorded bit is set where the better path comes from the upper half of the states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Extend(ReadOnlySpan<Shorts> errors, ReadOnlySpan<Shorts> added, Span<Shorts> next, Span<Shorts> record)
    {
        ReadOnlySpan<int> subsets = FirstSubsets;
        ReadOnlySpan<Shorts> uppers = errors[subsets.Length..];
        Shorts choices = default;
        for (int n = 0; n < subsets.Length; n++)
        {
            (Shorts lower, Shorts upper, Shorts same, Shorts other) = (errors[n], uppers[n], added[subsets[n]], added[subsets[n] ^ 2]);
            (Shorts even, Shorts odd) = (Vector.Min(lower + same, upper + other), Vector.Min(lower + other, upper + same));
            choices += choices - Vector.LessThan(even, lower + same);
            choices += choices - Vector.LessThan(odd, lower + other);
            record[n >> 3] = choices;
            Vector.Widen(Vector.AsVectorUInt16(even), out var firstEven, out var lastEven);
            Vector.Widen(Vector.AsVectorUInt16(odd), out var firstOdd, out var lastOdd);
            next[2 * n] = Vector.AsVectorInt16(firstEven | firstOdd << 16);
            next[2 * n + 1] = Vector.AsVectorInt16(lastEven | lastOdd << 16);
        }
    }

    /// <summary>Returns the state before the first value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Trellis TraceBack(Trellis end, ReadOnlySpan<float> residuals, ReadOnlySpan<short> record, Span<int> halfSteps)
    {
        for (int n = residuals.Length - 1; n >= 0; n--)
        {
            (int butterfly, int lane) = Math.DivRem(end.State >> 1, Shorts.Count);
            int bit = end.State & 1,
                choices = record[(n * RecordVectors + (butterfly >> 3)) * Shorts.Count + lane];
            end = new((end.State >> 1) + Trellis.States / 2 * (choices >> (15 - 2 * (butterfly & 7) - bit) & 1));
            int subset = end.Subset(bit);
            halfSteps[n] = subset + 4 * (int)MathF.Round(residuals[n] / 2 - subset / 4f);
        }
        return end;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Shorts Pick(Shorts mask, Shorts set, Shorts clear) => Vector.ConditionalSelect(mask, set, clear);

    private static Shorts LanesWith(int bit) =>
        new([.. Enumerable.Range(0, Shorts.Count).Select(lane => (short)((new Trellis(lane).Subset(0) & bit) == 0 ? 0 : -1))]);
}
