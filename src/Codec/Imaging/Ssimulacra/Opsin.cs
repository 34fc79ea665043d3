using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging.Ssimulacra;

/// <summary>
/// From sRGB through linear light to JPEG XL's XYB, shifted as SSIMULACRA2 has it; and gradients back. Three planes make a picture.
/// </summary>
internal static class Opsin
{
    private const float Bias = 0.0037930732552754493f;

    /// <summary>Four for each 8-bit level, so that such levels need no interpolation.</summary>
    private const int Intervals = 4 * 255;

    /// <summary>What red, green and blue give each kind of cone.</summary>
    private static readonly Vector3 Long = new(0.30f, 0.622f, 0.078f),
        Medium = new(0.23f, 0.692f, 0.078f),
        Short = new(0.24342268924547819f, 0.20476744424496821f, 0.5518098665095536f);

    private static readonly float[] Light = [.. Enumerable.Range(0, Intervals + 1).Select(n => (float)Linear((double)n / Intervals))];

    /// <param name="rgb">Channels last. Values beyond 0 to 1 are clamped.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ToLinear(ReadOnlySpan<float> rgb, Plane[] linear)
    {
        for (int channel = 0; channel < 3; channel++)
        {
            Span<float> values = linear[channel].Values;
            for (int i = 0; i < values.Length; i++)
            {
                int below = Interval(rgb[3 * i + channel], out float share);
                values[i] = Light[below] + share * (Light[below + 1] - Light[below]);
            }
        }
    }

    /// <summary>A value that was clamped gets no gradient that would push it further out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ToLinearGradient(ReadOnlySpan<float> rgb, Plane[] byLinear, Span<float> byRgb)
    {
        for (int channel = 0; channel < 3; channel++)
        {
            Span<float> slopes = byLinear[channel].Values;
            for (int i = 0; i < slopes.Length; i++)
            {
                float value = rgb[3 * i + channel];
                int below = Interval(value, out _);
                float slope = slopes[i] * Intervals * (Light[below + 1] - Light[below]);
                byRgb[3 * i + channel] =
                    value > 1 ? Math.Max(slope, 0)
                    : value < 0 ? Math.Min(slope, 0)
                    : slope;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ToXyb(Plane[] linear, Plane[] xyb)
    {
        Span<Vector<float>> r = linear[0].Vectors,
            g = linear[1].Vectors,
            b = linear[2].Vectors,
            redGreen = xyb[0].Vectors,
            luma = xyb[1].Vectors,
            blueYellow = xyb[2].Vectors;
        var lumaOffset = new Vector<float>(0.01f - MathF.Cbrt(Bias));
        for (int i = 0; i < r.Length; i++)
        {
            Vector<float> l = Response(Long, r[i], g[i], b[i]),
                m = Response(Medium, r[i], g[i], b[i]),
                s = Response(Short, r[i], g[i], b[i]);
            redGreen[i] = 7 * (l - m) + new Vector<float>(0.42f);
            luma[i] = (l + m) * 0.5f + lumaOffset;
            blueYellow[i] = s - (l + m) * 0.5f + new Vector<float>(0.55f);
        }
    }

    /// <summary>Turns the gradient by XYB into that by linear light, in place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ToXybGradient(Plane[] linear, Plane[] gradient)
    {
        Span<Vector<float>> r = linear[0].Vectors,
            g = linear[1].Vectors,
            b = linear[2].Vectors,
            first = gradient[0].Vectors,
            second = gradient[1].Vectors,
            third = gradient[2].Vectors;
        for (int i = 0; i < r.Length; i++)
        {
            Vector<float> l = Response(Long, r[i], g[i], b[i]),
                m = Response(Medium, r[i], g[i], b[i]),
                s = Response(Short, r[i], g[i], b[i]),
                byMean = (second[i] - third[i]) * 0.5f,
                byLong = (byMean + 7 * first[i]) / (3 * l * l),
                byMedium = (byMean - 7 * first[i]) / (3 * m * m),
                byShort = third[i] / (3 * s * s);
            first[i] = Long.X * byLong + Medium.X * byMedium + Short.X * byShort;
            second[i] = Long.Y * byLong + Medium.Y * byMedium + Short.Y * byShort;
            third[i] = Long.Z * byLong + Medium.Z * byMedium + Short.Z * byShort;
        }
    }

    private static double Linear(double value) => value <= 0.04045 ? value / 12.92 : Math.Pow((value + 0.055) / 1.055, 2.4);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Interval(float value, out float share)
    {
        float place = Math.Clamp(value, 0, 1) * Intervals;
        int below = Math.Min((int)place, Intervals - 1);
        share = place - below;
        return below;
    }

    /// <summary>The cube root of what one kind of cone absorbs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<float> Response(Vector3 cone, Vector<float> r, Vector<float> g, Vector<float> b) =>
        Vector.Exp(Vector.Log(cone.X * r + cone.Y * g + cone.Z * b + new Vector<float>(Bias)) * (1f / 3));
}
