using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Mlic.Native.PixelLayer;

/// <summary>
/// Predicts a sample as a weighted sum of features, with weights fitted to the samples nearby, as in TMW and Vanilc. Each stretch of
/// eight columns keeps a fading covariance matrix, and the weights follow the sum of three such by Gauss-Seidel sweeps. All the arithmetic
/// is in integers. Doubles hold those that need up to 53 bits, exactly, since vectors of 64-bit integers multiply slowly.
/// </summary>
internal sealed class LeastSquares
{
    private const int Stretch = 8, Lanes = 8, Sweeps = 3, Ridge = 16;

    /// <summary>Weights have 12 fraction bits.</summary>
    private const double One = 4096, MostWeight = 8 * One;

    private readonly int count, vectors;

    /// <summary>For each stretch, a row for each feature and then the target's; and an empty stretch at each end.</summary>
    private readonly Vector256<int>[] covariances;
    private readonly double[] stored, weights, system;

    /// <summary>The stretch's samples so far: their scaled features, and each one's target in a vector of its own.</summary>
    private readonly int[] pending;
    private int waiting, stretch, row = -1;

    /// <param name="count">Of the features: 16 or 24.</param>
    public LeastSquares(int count, int width)
    {
        (this.count, vectors) = (count, count / Lanes);
        int stretches = (width + Stretch - 1) / Stretch + 2;
        (covariances, stored) = (new Vector256<int>[stretches * (count + 1) * vectors], new double[stretches * count]);
        (weights, system) = (new double[count], new double[(count + 1) * count]);
        (Features, pending) = (new int[count], new int[Stretch * (count + Lanes)]);
    }

    public int[] Features { get; }

    /// <summary>Comes before each sample's features are written.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void MoveTo(int x, int y)
    {
        if (x / Stretch + 1 == stretch && y == row)
            return;
        Absorb();
        (stretch, row) = (x / Stretch + 1, y);
        Solve();
    }

    /// <summary>From the <see cref="Features"/>, in 16ths.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Predict()
    {
        ReadOnlySpan<Vector256<int>> features = MemoryMarshal.Cast<int, Vector256<int>>(Features);
        ReadOnlySpan<Vector256<double>> w = Wide(weights);
        Vector256<double> sum = default;
        for (int i = 0; i < features.Length; i++)
        {
            Vector256<float> values = Vector256.ConvertToSingle(features[i]);
            sum += Vector256.WidenLower(values) * w[2 * i] + Vector256.WidenUpper(values) * w[2 * i + 1];
        }
        return (int)((double.ConvertToIntegerNative<long>(Vector256.Sum(sum)) + 128) >> 8);
    }

    /// <summary>
    /// Takes in the <see cref="Features"/> with their true result. Dividing them by the expected error lets quiet samples count as much as
    /// busy ones, and keeps them within 1024 at any depth.
    /// </summary>
    /// <param name="scale">That error, in 16ths.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Learn(int target, int scale)
    {
        ReadOnlySpan<Vector256<int>> features = MemoryMarshal.Cast<int, Vector256<int>>(Features);
        Span<Vector256<int>> sample = MemoryMarshal.Cast<int, Vector256<int>>(pending.AsSpan(waiting++ * (count + Lanes), count + Lanes));
        Vector256<int> targets = Vector256.Create(target), half = Vector256.Create(1 << 19), peaks = Vector256.Abs(targets);
        foreach (Vector256<int> some in features)
            peaks = Vector256.Max(peaks, Vector256.Abs(some));
        Vector128<int> four = Vector128.Max(peaks.GetLower(), peaks.GetUpper());
        int peak = Math.Max(Math.Max(four[0], four[1]), Math.Max(four[2], four[3])), factor = (1 << 28) / Math.Max(scale + 8, peak >> 2);
        for (int i = 0; i < features.Length; i++)
            sample[i] = (features[i] * factor + half) >> 20;
        sample[^1] = (targets * factor + half) >> 20;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Vector256<double>> Wide(Span<double> values) => MemoryMarshal.Cast<double, Vector256<double>>(values);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Subtract(Span<Vector256<double>> sums, ReadOnlySpan<Vector256<double>> line, double multiple)
    {
        var factor = Vector256.Create(-multiple);
        for (int v = 0; v < sums.Length; v++)
            sums[v] = Vector256.MultiplyAddEstimate(line[v], factor, sums[v]);
    }

    /// <summary>Fades the stretch's covariance by an eighth, and adds the samples that are waiting, four at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Absorb()
    {
        Span<Vector256<int>> matrix = covariances.AsSpan(stretch * (count + 1) * vectors, (count + 1) * vectors);
        foreach (ref Vector256<int> sum in matrix)
            sum -= sum >> 3;
        int pitch = count + Lanes;
        pending.AsSpan(waiting * pitch, (-waiting & 3) * pitch).Clear();
        for (int first = 0; first < waiting * pitch; first += 4 * pitch)
        {
            ReadOnlySpan<int> a = pending.AsSpan(first, count + 1), b = pending.AsSpan(first + pitch, a.Length),
                c = pending.AsSpan(first + 2 * pitch, a.Length), d = pending.AsSpan(first + 3 * pitch, a.Length);
            for (int v = 0; v < vectors; v++)
            {
                Vector256<int> ofA = Vector256.Create(a[(v * Lanes)..]), ofB = Vector256.Create(b[(v * Lanes)..]),
                    ofC = Vector256.Create(c[(v * Lanes)..]), ofD = Vector256.Create(d[(v * Lanes)..]);
                for (int i = 0, at = v; i < a.Length; i++, at += vectors)
                    matrix[at] += ofA * a[i] + ofB * b[i] + ofC * c[i] + ofD * d[i];
            }
        }
        waiting = 0;
    }

    /// <summary>Starts halfway between the last weights and those that the stretch had before.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Solve()
    {
        (int n, int size, double[] w) = (count, (count + 1) * vectors, weights);
        ReadOnlySpan<Vector256<int>> left = covariances.AsSpan((stretch - 1) * size, size),
            here = covariances.AsSpan(stretch * size, size),
            right = covariances.AsSpan((stretch + 1) * size, size);
        Span<double> matrix = system, residuals = matrix[(n * n)..], before = stored.AsSpan(stretch * n, n);
        Span<Vector256<double>> lines = Wide(matrix), sums = Wide(residuals);
        for (int i = 0; i < size; i++)
            (lines[2 * i], lines[2 * i + 1]) = Vector256.Widen(Vector256.ConvertToSingle((left[i] + here[i] + here[i] + right[i]) >> 5));
        for (int v = 0; v < sums.Length; v++)
            (sums[v], Wide(w)[v]) = (sums[v] * One, Vector256.Floor((Wide(w)[v] + Wide(before)[v]) * 0.5));
        for (int i = 0; i < n; i++)
            matrix[i * (n + 1)] += Ridge;
        for (int i = 0; i < n; i++)
            Subtract(sums, lines.Slice(i * sums.Length, sums.Length), w[i]);

        // Each step waits for the last, so the next residual does not go through memory.
        double next = residuals[0];
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            for (int i = 0; i < n; i++)
            {
                double change = Math.Truncate(next / matrix[i * (n + 1)]);
                if (Math.Abs(w[i] + change) > MostWeight)
                    change = 0;
                w[i] += change;
                int after = i + 1 < n ? i + 1 : 0;
                next = residuals[after] - matrix[i * n + after] * change;
                Subtract(sums, lines.Slice(i * sums.Length, sums.Length), change);
            }
        }
        w.CopyTo(before);
    }
}
