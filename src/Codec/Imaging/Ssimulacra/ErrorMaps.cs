using System.Drawing;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>The weights of one error map's mean and of its 4-norm.</summary>
internal readonly record struct NormWeights(double Mean, double Fourth)
{
    public bool Counts => Mean != 0 || Fourth != 0;
}

/// <summary>The weights of the three maps of one channel at one scale.</summary>
internal readonly record struct MapWeights(NormWeights Structure, NormWeights Ringing, NormWeights Smoothing)
{
    public bool Counts => Structure.Counts || Ringing.Counts || Smoothing.Counts;
}

/// <summary>What one channel at one scale adds to an <see cref="ErrorSum"/>.</summary>
/// <param name="Channel">X, Y or B, from 0.</param>
/// <param name="Scale">How often the picture is halved.</param>
/// <param name="Stabiliser">It is added to the local variances. The greater it is, the less of an error texture hides.</param>
internal readonly record struct Term(int Channel, int Scale, MapWeights Weights, float Stabiliser);

/// <summary>
/// The errors of one channel at one scale: in structure, as SSIM has it; and in detail that was added (ringing) or lost (smoothing).
/// </summary>
/// <param name="count">The positions of the whole picture at that scale.</param>
internal sealed class ErrorMaps(Term term, long count)
{
    private Norms structure = new(term.Weights.Structure, count),
        ringing = new(term.Weights.Ringing, count),
        smoothing = new(term.Weights.Smoothing, count);

    public int Channel => term.Channel;

    /// <summary>The weighted sum of the maps' norms, once all parts of the picture have been added.</summary>
    public double Weighted => structure.Weighted + ringing.Weighted + smoothing.Weighted;

    /// <summary>Adds the errors within the core of two planes, which are cleared outside it.</summary>
    /// <param name="slope">Only if the core is the whole picture. It gets the gradient by <paramref name="decoded"/> added.</param>
    public void Add(Plane original, Plane decoded, Rectangle core, Blur blur, Plane? slope)
    {
        using var arena = new PlaneArena();
        var moments = new Moments(arena.Like(original), arena.Like(original), arena.Like(original), arena.Like(original));
        Gather(original, decoded, moments);
        foreach (Plane moment in (ReadOnlySpan<Plane>)[moments.Mean, moments.Shift, moments.SquaredError, moments.Energy])
            blur.Apply(moment);

        // Where all these are zero, so are the errors.
        foreach (Plane plane in (ReadOnlySpan<Plane>)[original, decoded, moments.Mean, moments.Shift, moments.SquaredError, moments.Energy])
            plane.ClearOutside(core);
        Sum(original, decoded, moments);
        if (slope is { } gradient)
        {
            Differentiate(original, decoded, moments, gradient);
            foreach (Plane moment in (ReadOnlySpan<Plane>)[moments.Shift, moments.SquaredError, moments.Energy])
                blur.ApplyAdjoint(moment);
            Scatter(original, decoded, moments, gradient);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Gather(Plane original, Plane decoded, Moments moments)
    {
        Span<Vector<float>> x = original.Vectors,
            y = decoded.Vectors,
            shift = moments.Shift.Vectors,
            squared = moments.SquaredError.Vectors,
            energy = moments.Energy.Vectors;
        x.CopyTo(moments.Mean.Vectors);
        for (int i = 0; i < x.Length; i++)
        {
            shift[i] = y[i] - x[i];
            squared[i] = shift[i] * shift[i];
            energy[i] = x[i] * x[i] + y[i] * y[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sum(Plane original, Plane decoded, Moments moments)
    {
        Span<Vector<float>> x = original.Vectors,
            y = decoded.Vectors,
            mean = moments.Mean.Vectors,
            shift = moments.Shift.Vectors,
            squared = moments.SquaredError.Vectors,
            energy = moments.Energy.Vectors;
        for (int i = 0; i < x.Length; i++)
        {
            var errors = new Errors(x[i], y[i], mean[i], shift[i], squared[i], energy[i], term.Stabiliser);
            structure.Add(errors.Structure);
            ringing.Add(Vector.MaxNative(errors.Detail, default));
            smoothing.Add(Vector.MaxNative(-errors.Detail, default));
        }
    }

    /// <summary>Replaces each blurred moment that depends on the decoded plane with the gradient by it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Differentiate(Plane original, Plane decoded, Moments moments, Plane slope)
    {
        Span<Vector<float>> x = original.Vectors,
            y = decoded.Vectors,
            mean = moments.Mean.Vectors,
            shift = moments.Shift.Vectors,
            squared = moments.SquaredError.Vectors,
            energy = moments.Energy.Vectors,
            gradient = slope.Vectors;
        Slope ofStructure = structure.Slope(),
            ofRinging = ringing.Slope(),
            ofSmoothing = smoothing.Slope();
        for (int i = 0; i < x.Length; i++)
        {
            var errors = new Errors(x[i], y[i], mean[i], shift[i], squared[i], energy[i], term.Stabiliser);
            Vector<float> m = shift[i],
                byStructure = ofStructure.At(errors.Structure),
                byDetail = ofRinging.At(errors.Detail) - ofSmoothing.At(-errors.Detail),
                byHighPass = Vector.CopySign(Vector<float>.One, errors.HighPass) * byDetail / errors.OriginalDetail;
            squared[i] = byStructure * (Vector<float>.One - m * m) / errors.Spread;
            energy[i] = -squared[i] * errors.Noise;
            shift[i] = 2 * (m * (byStructure * (Vector<float>.One - errors.Noise) - squared[i]) - (mean[i] + m) * energy[i]) - byHighPass;
            gradient[i] += byHighPass;
        }
    }

    /// <summary>The adjoint of <see cref="Gather"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Scatter(Plane original, Plane decoded, Moments by, Plane slope)
    {
        Span<Vector<float>> x = original.Vectors,
            y = decoded.Vectors,
            shift = by.Shift.Vectors,
            squared = by.SquaredError.Vectors,
            energy = by.Energy.Vectors,
            gradient = slope.Vectors;
        for (int i = 0; i < x.Length; i++)
            gradient[i] += shift[i] + 2 * ((y[i] - x[i]) * squared[i] + y[i] * energy[i]);
    }

    /// <summary>
    /// Local means, with x for the original and y for the decoded: of x, y - x, (y - x)² and x² + y². SSIM's usual moments would
    /// leave a small error as the difference of large sums, and lose it in float.
    /// </summary>
    private readonly record struct Moments(Plane Mean, Plane Shift, Plane SquaredError, Plane Energy);

    /// <summary>The maps at a few positions, with the terms that their gradients need.</summary>
    private readonly struct Errors
    {
        public readonly Vector<float> Spread,
            Noise,
            Structure,
            HighPass,
            OriginalDetail,
            Detail;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Errors(
            Vector<float> x,
            Vector<float> y,
            Vector<float> mean,
            Vector<float> shift,
            Vector<float> squared,
            Vector<float> energy,
            float stabiliser
        )
        {
            Vector<float> decodedMean = mean + shift;
            Spread = energy - mean * mean - decodedMean * decodedMean + new Vector<float>(stabiliser);
            Noise = (squared - shift * shift) / Spread;
            Structure = Vector.MaxNative(shift * shift + Noise * (Vector<float>.One - shift * shift), default);
            HighPass = y - decodedMean;
            OriginalDetail = Vector<float>.One + Vector.Abs(x - mean);
            Detail = (Vector.Abs(HighPass) - Vector.Abs(x - mean)) / OriginalDetail;
        }
    }

    private struct Norms(NormWeights weights, long count)
    {
        private double sum,
            fourthPowers;

        public readonly double Weighted => weights.Mean * sum / count + weights.Fourth * Fourth;

        private readonly double Fourth => Math.Pow(fourthPowers / count, 0.25);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Vector<float> errors)
        {
            Vector<float> squares = errors * errors;
            sum += Vector.Sum(errors);
            fourthPowers += Vector.Sum(squares * squares);
        }

        public readonly Slope Slope() =>
            new((float)(weights.Mean / count), (float)(weights.Fourth / count), fourthPowers > 0 ? (float)(1 / Fourth) : 0);
    }

    /// <summary>The gradient of a map's weighted norms by one of its values, before that is cut off at zero.</summary>
    private readonly struct Slope(float ofMean, float ofFourth, float overFourth)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Vector<float> At(Vector<float> errors)
        {
            Vector<float> relative = errors * overFourth;
            return Vector.ConditionalSelect(
                Vector.GreaterThan(errors, default),
                new Vector<float>(ofMean) + ofFourth * relative * relative * relative,
                Vector<float>.Zero
            );
        }
    }
}
