using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static Mlic.Native.PixelLayer.Canvas;

namespace Mlic.Native.PixelLayer;

/// <summary>Predicts one channel's samples from their neighbours, from the pixel's earlier channels, and from any base.</summary>
internal sealed class SamplePredictor
{
    private const int CausalFeatures = 16;

    /// <summary>A pixel, and then those that come before it, nearest first.</summary>
    private static readonly (int Right, int Up)[] Neighbours =
    [
        (0, 0),
        (-1, 0),
        (0, 1),
        (-1, 1),
        (1, 1),
        (-2, 0),
        (0, 2),
        (-2, 1),
        (1, 2),
        (-1, 2),
        (2, 1),
        (-2, 2),
        (2, 2),
        (-3, 0),
        (0, 3),
        (3, 1),
        (-3, 1),
    ];

    private readonly Canvas canvas;
    private readonly LeastSquares fit;
    private readonly int channel;

    /// <summary>The colour channel before this one, or -1.</summary>
    private readonly int previous;
    private readonly bool refines;

    /// <summary>For each feature: the way to its sample among the canvas's, and where its channel lies in a pixel.</summary>
    private readonly (int Offset, int Shift)[] taps;
    private int guess;

    public SamplePredictor(Canvas canvas, int channel, LayerPlan plan)
    {
        Planes planes = plan.Planes;
        (this.canvas, this.channel, refines, previous) = (canvas, channel, plan.Refines, channel > planes.FirstColour ? channel - 1 : -1);
        var chosen = new List<(int, int)>();
        void Add(int of, (int Right, int Up)[] places, int from = 0) =>
            chosen.AddRange(places.Select(place => (4 * (from + place.Right - place.Up * canvas.Stride) + of, 16 * of)));

        for (int later = channel + 1; channel == planes.FirstColour && later < planes.Channels; later++)
            Add(later, Neighbours[1..3]);
        for (int earlier = 0; earlier < channel; earlier++)
            Add(earlier, Neighbours[..(earlier < planes.FirstColour ? 1 : 5)]);
        Add(channel, Neighbours[1..(1 + CausalFeatures - chosen.Count)]);
        if (refines)
        {
            Add(channel, [.. Neighbours[..5], (1, 0), (0, -1)], canvas.Base);
            Add(Math.Max(previous, 0), [previous < 0 ? (1, -1) : (0, 0)], canvas.Base);
        }
        (taps, fit) = ([.. chosen], new LeastSquares(chosen.Count, canvas.Width));
    }

    /// <summary>Two predictions in 16ths: the fitted one, and a plain one that suits sharp edges.</summary>
    /// <param name="index">Of a pixel that holds its earlier channels, and 0 in the others.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (int Fitted, int Plain) Predict(int index, int x, int y, int peak)
    {
        fit.MoveTo(x, y);
        ulong[] pixels = canvas.Pixels;
        ulong left = pixels[index - 1],
            above = pixels[index - canvas.Stride],
            mean = (left & above) + ((left ^ above) >> 1 & 0x7FFF_7FFF_7FFF_7FFF);
        ReadOnlySpan<ushort> samples = MemoryMarshal.Cast<ulong, ushort>(pixels);
        ((int Offset, int Shift)[] from, int[] features) = (taps, fit.Features);
        for (int i = 0; i < from.Length; i++)
            features[i] = samples[4 * index + from[i].Offset] - (ushort)(mean >> from[i].Shift);

        // LOCO-I's median, on the difference from the previous channel.
        int w = Difference(left),
            n = Difference(above),
            known = -Difference(pixels[index]);
        int plain = known + Math.Min(Math.Max(w + n - Difference(pixels[index - canvas.Stride - 1]), Math.Min(w, n)), Math.Max(w, n));
        guess = known + Difference(mean);
        if (refines)
            guess = plain = Sample(pixels[index + canvas.Base], channel);
        return (Math.Min(Math.Max(16 * guess + fit.Predict(), 0), 16 * peak), 16 * Math.Min(Math.Max(plain, 0), peak));
    }

    public void Learn(int sample, int scale) => fit.Learn(sample - guess, scale);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Difference(ulong pixel) => Sample(pixel, channel) - (previous < 0 ? 0 : Sample(pixel, previous));
}
