using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Mlic.Native.PixelLayer.Hashing;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// Codes the samples of a pixel that repeats no other. A sample is found by cutting its range of values: at the prediction, then in jumps
/// away from it, then in halves. Each choice is mixed from bell curves around predictions, from counters, and among graphics from hints.
/// </summary>
internal sealed class SampleCoder(Canvas canvas, BitCoder coder, LayerPlan plan, RepeatCoder repeats, int hashBits, TileMemory memory)
{
    /// <summary>A cut's move is 0 for the first, counts jumps from 1 or from 9 by their side, and is 17 or 18 for halving.</summary>
    private const int Jumps = 8,
        Halving = 2 * Jumps + 1,
        Moves = Halving + 2;
    private const int Sizes = 32,
        Sets = 4 * (1 + Moves + Sizes);

    private readonly SamplePredictor[] predictors =
    [
        .. Enumerable.Range(0, plan.Planes.Channels).Select(channel => new SamplePredictor(canvas, channel, plan)),
    ];
    private readonly int[] peaks = [.. Enumerable.Range(0, plan.Planes.Channels).Select(plan.PeakOf)];
    private readonly int firstColour = plan.Planes.FirstColour;
    private readonly ErrorModel errors = new(canvas);
    private readonly Hints hints = new(hashBits - 2, memory);
    private readonly Mixer plainMixer = new(Sets, 4, [30000, 12000, 6000, 8000, 12000, 0, 0, 0]);
    private readonly Mixer hintedMixer = new(Sets, 4, [16000, 8000, 4000, 4000, 12000, 0, 4000, 4000, 0, 0, 0, 0, 0, 0, 0, 24000]);
    private readonly Counter[] shapes = new Counter[4 * Moves * Sizes * 4],
        edges = new Counter[4 << 11],
        echoes = new Counter[4 * Moves * 9];

    /// <summary>The side of its prediction on which the last sample lay.</summary>
    private int surprise;

    public void StartRow(int y) => errors.StartRow(y);

    /// <summary>Puts the pixel on the canvas.</summary>
    /// <param name="around">How many of the pixels to the left and above were repeats.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Code(int index, int x, int y, in Aim aim, int tolerance, int around)
    {
        ulong[] pixels = canvas.Pixels;
        pixels[index] = 0;
        for (int channel = 0; channel < peaks.Length; channel++)
        {
            bool isAlpha = channel < firstColour;
            (int slack, int peak) = (isAlpha ? 0 : tolerance, peaks[channel]);
            (int mean, int plain) = predictors[channel].Predict(index, x, y, peak);
            int stray = Math.Abs(plain - mean);
            (int scale, int drift) = errors.Predict(index, x, channel, around, stray);
            var grid = new Grid(mean, slack, peak);
            if (repeats.IsGraphic)
            {
                (ulong known, int up) = (pixels[index], index - canvas.Stride);
                hints.Find(channel, known, pixels[index - 1], pixels[up], pixels[up - 1]);
                hints.Weigh(
                    channel,
                    channel == peaks.Length - 1,
                    grid,
                    mean,
                    scale,
                    repeats.Spare(known, channel),
                    repeats.Refused(known, channel)
                );
            }

            var curves = new Curves(
                Vector128.Create(mean, mean, plain, mean + drift),
                Vector128.Create(scale, scale / 2 + 1, scale + stray / 4, scale)
            );
            int target = aim.IsHidden && !isAlpha ? grid.Middle : grid.Place(Canvas.Sample(aim.Pixel, channel)),
                place = Find(target, grid, curves, channel, scale, around),
                sample = grid.Value(place);
            if (repeats.IsGraphic)
                hints.Learn(channel, place, sample);
            surprise = Bit(place > grid.Middle) - Bit(place < grid.Middle);
            errors.Learn(x, channel, 16 * sample - mean, 4 * slack * Bit(surprise == 0), scale);
            predictors[channel].Learn(sample, scale);
            pixels[index] |= (ulong)sample << (16 * channel);
        }
    }

    /// <summary>Returns the sample's place on the grid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Find(int target, in Grid grid, Curves curves, int channel, int scale, int around)
    {
        int size = Math.Min(Math.Max(((Logistic.Log(scale) - Logistic.Log(grid.Stride)) >> 6) - 4, 0), Sizes - 1),
            lean = Math.Min(3, Math.Abs(grid.Fraction) >> 1),
            jump = Math.Max(1, (grid.Stride == 1 ? scale : scale / grid.Stride) >> 4);
        int low = 0,
            high = grid.Count,
            move = 0,
            jumps = 0,
            upward = Bit(grid.Fraction >= 0);
        int split = Math.Min(Math.Max(grid.Middle + upward, 1), high - 1),
            sizeSet = 4 + 4 * Moves + channel * Sizes + size;
        Span<Vector256<int>> inputs = stackalloc Vector256<int>[2];
        while (high - low > 1)
        {
            // A bit of 1 says that the value lies beyond the split, as seen from the prediction.
            Vector256<int> masses = curves.Cut(grid.Edge(split), high - split, split - low),
                logs = Logistic.Logs(masses);
            (int sign, int kind, bool isBeyond) = (2 * upward - 1, channel * Moves + move, Bit(target >= split) == upward);
            Vector128<int> odds = Logistic.Limit(logs.GetLower() - logs.GetUpper()) * sign;
            ref Counter shape = ref shapes[(kind * Sizes + size) * 4 + lean];
            int bit;
            if (repeats.IsGraphic)
            {
                int isAlone = Bit((upward == 1 ? split - low : high - split) == 1);
                ref Counter edge = ref edges[channel << 11 | ((split - upward) & 255) << 3 | upward << 2 | Bit(move > 0) << 1 | isAlone],
                    echo = ref echoes[kind * 9 + 3 * around + 1 + sign * surprise];
                inputs[0] = Vector256.Create(odds, Vector128.Create(shape.Logit, 256, edge.Logit, echo.Logit));
                inputs[1] = hints.Judge(low, split, high, masses[0], masses[4]) * sign;
                bit = hintedMixer.Code(coder, inputs, isBeyond, channel, 4 + kind, sizeSet);
                edge.Learn(bit, 255);
                echo.Learn(bit);
            }
            else
            {
                inputs[0] = Vector256.Create(odds, Vector128.Create(shape.Logit, 256, 0, 0));
                bit = plainMixer.Code(coder, inputs, isBeyond, channel, 4 + kind, sizeSet);
            }
            shape.Learn(bit);

            int isAbove = Bit(bit == upward);
            curves.Keep(isAbove);
            low += (split - low) & -isAbove;
            high += (split - high) & (isAbove - 1);
            if (move == 0)
                (upward, move) = (isAbove, 1 + Jumps * (1 - bit));
            else if (move < Halving && bit == 1)
                (move, jump) = (move + Bit(++jumps < Jumps), jumps > 3 ? jump + (jump + 1) / 2 : jump);
            else
                move = Halving;
            if (move < Halving && jump < high - low)
                split = high - jump + ((low + 2 * jump - high) & -upward);
            else
                (split, move) = ((low + high) >> 1, Halving + Bit(high - low == 2));
        }
        return low;
    }
}
