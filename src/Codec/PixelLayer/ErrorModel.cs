using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Mlic.Native.PixelLayer.Canvas;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// Foresees the size of a prediction's error, in 16ths, as a weighted sum of the errors and the slopes around it. The weights are learnt
/// as it goes.
/// </summary>
internal sealed class ErrorModel(Canvas canvas)
{
    private const int Rows = 4,
        Largest = 1 << 20;

    /// <summary>The last rows' errors, as (row, column, channel). A pixel that was a repeat has none.</summary>
    private readonly int[] errors = new int[Rows * canvas.Stride * 4];

    /// <summary>For each column and channel: a fading mean of the errors around it, and the last error with its sign.</summary>
    private readonly int[] means = new int[canvas.Stride * 4],
        signed = new int[canvas.Stride * 4];
    private readonly int[] recent = [64, 64, 64, 64];
    private readonly Vector256<int>[] weights = [.. Enumerable.Repeat(Vector256.Create(4096), 4 * 3 * 2)];
    private Vector256<int> first,
        second;
    private int here,
        above,
        twoAbove,
        set,
        shift;

    public void StartRow(int y)
    {
        int Start(int row) => 4 * (row & (Rows - 1)) * canvas.Stride;
        (here, above, twoAbove) = (Start(y), Start(y - 1), Start(y - 2));
        errors.AsSpan(here, 4 * canvas.Stride).Clear();
    }

    /// <summary>The size of the error, and how the errors nearby have leant.</summary>
    /// <param name="repeats">How many of the pixels to the left and above were repeats.</param>
    /// <param name="stray">How far the prediction lies from a plainer one.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (int Scale, int Drift) Predict(int index, int x, int channel, int repeats, int stray)
    {
        int column = 4 * (Margin + x) + channel,
            h = here + column,
            a = above + column,
            b = twoAbove + column,
            other = channel == 0 ? 1 : -1;
        (int[] e, ulong[] pixels, int up) = (errors, canvas.Pixels, index - canvas.Stride);
        int w = Sample(pixels[index - 1], channel),
            n = Sample(pixels[up], channel),
            nw = Sample(pixels[up - 1], channel),
            ne = Sample(pixels[up + 1], channel);
        int wide = (means[column] + means[column + 8]) >> 1,
            ring = (e[a - 8] + e[a + 8] + e[b - 4] + e[b + 4]) >> 2;

        // The last channel's error here, times how this channel's errors compare with that one's nearby.
        int carried =
            channel == 0
                ? (means[column - 12] + means[column + 12]) >> 1
                : (int)Math.Min(Largest, (long)e[h - 1] * (e[h - 4] + e[a] + wide + 8) / (e[h - 5] + e[a - 1] + means[column - 1] + 8));
        first = Vector256.Create(e[h - 4], e[a], e[a - 4], e[a + 4], (e[h - 8] + e[b]) >> 1, ring, wide, recent[channel]);
        second = Vector256.Create(
            e[channel > 0 ? h - 1 : h - 2],
            e[channel > 1 ? h - 2 : a + 2],
            (e[h - 4 + other] + e[a + other]) >> 1,
            2 * (Math.Abs(w - nw) + Math.Abs(n - nw)),
            4 * Math.Abs(n - ne),
            stray >> 1,
            8,
            carried
        );

        // The shift keeps the features' sum within 14 bits, and so every product within 32.
        (set, shift) = (2 * (3 * channel + repeats), Math.Max(0, BitOperations.Log2((uint)Vector256.Sum(first + second)) - 13));
        (first, second) = (first >> shift, second >> shift);
        int scale = Vector256.Sum((weights[set] >> 4) * first + (weights[set + 1] >> 4) * second) >> (12 - shift);
        return (Math.Min(Math.Max(scale, 2), Largest), (signed[column - 4] + signed[column] + signed[column + 4]) >> 2);
    }

    /// <summary>Steps up the slope of the error's likelihood.</summary>
    /// <param name="unseen">The error that a tolerance is taken to hide.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Learn(int x, int channel, int difference, int unseen, int scale)
    {
        int column = 4 * (Margin + x) + channel,
            error = Math.Abs(difference) + unseen;
        (errors[here + column], signed[column]) = (error, difference);
        recent[channel] += (error - recent[channel]) >> 3;
        means[column] = (2 * error + 5 * means[column - 4] + 4 * means[column] + 5 * means[column + 4]) >> 4;

        (error, scale) = (Math.Min(error, 4 * scale) >> shift, scale >> shift);
        int slope = (int)((long)(error - scale) * (24 << 16) / ((long)(scale + 2) * (scale + 2)));
        weights[set] = Stepped(weights[set], first, slope, scale);
        weights[set + 1] = Stepped(weights[set + 1], second, slope, scale);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<int> Stepped(Vector256<int> weights, Vector256<int> features, int slope, int scale)
    {
        Vector256<int> change = (Vector256.Min(features, Vector256.Create(8 * scale)) * slope + Vector256.Create(1 << 15)) >> 16;
        return Vector256.Clamp(weights + change, default, Vector256.Create(1 << 18));
    }
}
