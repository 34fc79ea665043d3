using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Legacy;

/// <summary>The latent's distributions: a rounded Gaussian for each of the <see cref="ScaleBins"/>, built on first use.</summary>
internal static class GaussianTables
{
    private static readonly FrequencyTable?[] Tables = new FrequencyTable?[ScaleBins.Count];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static FrequencyTable For(int index) => Tables[index] ??= Build(ScaleBins.Centre(index));

    private static FrequencyTable Build(double scale)
    {
        int radius = (int)(5 * scale) + 1;
        var tails = new double[radius + 1];
        for (int n = 0; n <= radius; n++)
            tails[n] = PortableMath.NormalTail((n + 0.5) / scale);
        return new FrequencyTable(
            FrequencyTable.Quantize(
                radius,
                symbol => symbol == 0 ? 1 - 2 * tails[0] : tails[Math.Abs(symbol) - 1] - tails[Math.Abs(symbol)],
                2 * tails[radius]
            )
        );
    }
}
