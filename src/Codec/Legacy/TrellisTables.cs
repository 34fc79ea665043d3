using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Legacy;

/// <summary>
/// The distributions of the values on a trellis, for each of the <see cref="ScaleBins"/> and each parity, built on first use. A predicted
/// scale is itself uncertain, so a sixteenth of the mass lies in a Gaussian that is twice as wide.
/// </summary>
internal static class TrellisTables
{
    private static readonly FrequencyTable?[] Tables = new FrequencyTable?[2 * ScaleBins.Count];

    /// <param name="parity">The symbol n stands for 2n + parity half steps.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static FrequencyTable For(int index, int parity) => Tables[2 * index + parity] ??= Build(ScaleBins.Centre(index), parity);

    private static FrequencyTable Build(double scale, int parity)
    {
        (int radius, double narrow) = ((int)(8 * scale) + 1, scale * 15 / 16);

        // The mass above the lower edge of each value that is not negative.
        var tails = new double[radius + 2];
        for (int n = 0; n < tails.Length; n++)
        {
            double edge = n + (parity - 1) / 2.0,
                deviations = Math.Abs(edge) / narrow,
                tail = (15 * PortableMath.NormalTail(deviations) + PortableMath.NormalTail(deviations / 2)) / 16;
            tails[n] = edge < 0 ? 1 - tail : tail;
        }
        double Mass(int n) => tails[n] - tails[n + 1];
        return new FrequencyTable(
            FrequencyTable.Quantize(radius, symbol => Mass(Math.Max(symbol, -symbol - parity)), tails[^1] + tails[^(1 + parity)])
        );
    }
}
