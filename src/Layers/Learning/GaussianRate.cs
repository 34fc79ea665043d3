using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Layers.Learning;

/// <summary>The bits of a value under a rounded Gaussian, and their slopes. Distances and scales are in steps.</summary>
internal static class GaussianRate
{
    /// <summary>Keeps the logarithm finite far out in the tail.</summary>
    public const float LeastMass = 1e-9f;

    private const float InverseLn2 = 1.442695041f,
        InverseRootTwoPi = 0.39894228f;

    public static float Bits(float residual, float scale, out float byResidual, out float byScale) =>
        -MathF.Log(Mass(residual, scale, out byResidual, out byScale)) * InverseLn2;

    /// <summary>The probability, with the slopes of its bits. Below the scale's floor, only a slope that lifts the scale passes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float Mass(float residual, float scale, out float byResidual, out float byScale)
    {
        float inverse = 1 / Math.Max(scale, ScaleBins.Floor),
            near = (Math.Abs(residual) - 0.5f) * inverse,
            far = near + inverse;
        float nearDensity = Density(near),
            farDensity = Density(far),
            nearTail = nearDensity * MillsRatio(Math.Abs(near));
        float mass = Math.Max((near < 0 ? 1 - nearTail : nearTail) - farDensity * MillsRatio(far), 0) + LeastMass;
        float slope = InverseLn2 * inverse / mass;
        byResidual = slope * (residual < 0 ? farDensity - nearDensity : nearDensity - farDensity);
        byScale = slope * (far * farDensity - near * nearDensity);
        byScale = scale >= ScaleBins.Floor || byScale < 0 ? byScale : 0;
        return mass;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float Density(float x) => x > 9 ? 0 : InverseRootTwoPi * MathF.Exp(-0.5f * x * x);

    /// <summary>The normal tail over the density, from the Chebyshev fit of erfc in Numerical Recipes (relative error 1.2e-7).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static float MillsRatio(float x)
    {
        if (x > 9)
            return 0;
        float t = 1 / (1 + 0.35355339f * x);
        float fit =
            -1.26551223f
            + t
                * (
                    1.00002368f
                    + t
                        * (
                            0.37409196f
                            + t
                                * (
                                    0.09678418f
                                    + t
                                        * (
                                            -0.18628806f
                                            + t
                                                * (
                                                    0.27886807f
                                                    + t * (-1.13520398f + t * (1.48851587f + t * (-0.82215223f + t * 0.17087277f)))
                                                )
                                        )
                                )
                        )
                );
        return 0.5f / InverseRootTwoPi * t * MathF.Exp(fit);
    }
}
