using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;
using static System.Numerics.Vector;
using Floats = System.Numerics.Vector<float>;

namespace Mlic.Native.Layers.Learning;

/// <summary>The bits of values under rounded Gaussians, and their slopes. Distances and scales are in steps.</summary>
internal static class GaussianRate
{
    /// <summary>Keeps the logarithm finite far out in the tail.</summary>
    public const float LeastMass = 1e-9f;

    private const float InverseLn2 = 1.442695041f,
        InverseRootTwoPi = 0.39894228f;

    /// <summary>From this many deviations on, a tail is far below <see cref="LeastMass"/>.</summary>
    private const float Farthest = 9;

    /// <summary>The Chebyshev fit of erfc in Numerical Recipes (relative error 1.2e-7), highest power first.</summary>
    private static ReadOnlySpan<float> Fit =>
        [
            0.17087277f,
            -0.82215223f,
            1.48851587f,
            -1.13520398f,
            0.27886807f,
            -0.18628806f,
            0.09678418f,
            0.37409196f,
            1.00002368f,
            -1.26551223f,
        ];

    public static float Bits(float residual, float scale, out float byResidual, out float byScale) =>
        -MathF.Log(Mass(residual, scale, out byResidual, out byScale)) * InverseLn2;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Floats Bits(Floats residual, Floats scale, out Floats byResidual, out Floats byScale) =>
        Log(Mass(residual, scale, out byResidual, out byScale)) * -InverseLn2;

    /// <inheritdoc cref="Mass(Floats, Floats, out Floats, out Floats)"/>
    public static float Mass(float residual, float scale, out float byResidual, out float byScale)
    {
        Floats mass = Mass(Create(residual), Create(scale), out Floats residualSlopes, out Floats scaleSlopes);
        (byResidual, byScale) = (residualSlopes[0], scaleSlopes[0]);
        return mass[0];
    }

    /// <summary>The probability, with the slopes of its bits. Below the scale's floor, only a slope that lifts the scale passes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Floats Mass(Floats residual, Floats scale, out Floats byResidual, out Floats byScale)
    {
        Floats floor = Create(ScaleBins.Floor),
            inverse = Floats.One / MaxNative(scale, floor),
            near = (Abs(residual) - Create(0.5f)) * inverse,
            far = near + inverse;
        Floats nearTail = Tail(Abs(near), out Floats nearDensity),
            farTail = Tail(far, out Floats farDensity);
        Floats mass =
            MaxNative(ConditionalSelect(IsNegative(near), Floats.One - nearTail, nearTail) - farTail, default) + Create(LeastMass);
        Floats slope = InverseLn2 * inverse / mass;
        byResidual = (slope * (nearDensity - farDensity)) ^ (residual & Create(-0f));
        byScale = slope * (far * farDensity - near * nearDensity);
        byScale = ConditionalSelect(LessThan(scale, floor), MinNative(byScale, default), byScale);
        return mass;
    }

    /// <summary>The normal distribution's mass beyond a positive value, and its density there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Floats Tail(Floats x, out Floats density)
    {
        x = MinNative(x, Create(Farthest));
        density = InverseRootTwoPi * Exp(-0.5f * x * x);
        Floats t = Floats.One / (Floats.One + 0.35355339f * x),
            fit = default;
        foreach (float coefficient in Fit)
            fit = MultiplyAddEstimate(fit, t, Create(coefficient));
        return 0.5f / InverseRootTwoPi * density * t * Exp(fit);
    }
}
