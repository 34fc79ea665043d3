using Mlic.Native.Kernels.Arithmetic;
using static Mlic.Native.Kernels.Arithmetic.LargeTile;

namespace Mlic.Native.Kernels.Reference;

/// <summary>One <see cref="LargeTile"/> of a convolution, and one filter for it.</summary>
internal static class LargeTileKernel
{
    /// <summary>585/4 times Winograd's G.</summary>
    public static readonly int[][] FilterTransform = [[65, 0, 0], [-18, -12, -8], [-18, 12, -8], [8, 12, 18], [8, -12, 18], [0, 0, 65]];

    /// <summary>A block for each component of 6x6 positions, which are ordered (row, column, channel).</summary>
    public static Block[] Gather(int[] square)
    {
        int channels = square.Length / Components, shift = InputShift(square.Max(Math.Abs));
        int[][] transformed =
        [
            .. Enumerable.Range(0, channels).Select(c => AcrossAndDown(Spread, tap => square[tap * channels + c] >> shift)),
        ];
        return [.. Enumerable.Range(0, Components).Select(i => Block.Of(Array.ConvertAll(transformed, each => each[i]), shift))];
    }

    /// <summary>The outputs, in raster order.</summary>
    public static int[] Finish(Block[] inputs, Block[] weights, int bias)
    {
        int unit = Headroom + inputs.Max(block => block.Exponent) + weights.Max(block => block.Exponent);
        int[] sums = AcrossAndDown(Fold, i => Term(inputs[i].Dot(weights[i]), unit - inputs[i].Exponent - weights[i].Exponent));
        return [.. Enumerable.Range(0, Side * Side).Select(i => Output(sums[i / Side * Taps + i % Side], unit, bias))];
    }

    /// <summary>Transforms the rows of 6x6 values, and then the columns.</summary>
    private static int[] AcrossAndDown(Func<Six, Six> transform, Func<int, int> value)
    {
        int[] v = [.. Enumerable.Range(0, Components).Select(value)];
        foreach (int step in (int[])[1, Taps])
        {
            for (int line = 0, i = 0; line < Taps; line++, i += Taps / step)
            {
                Six r = transform(new Six(v[i], v[i + step], v[i + 2 * step], v[i + 3 * step], v[i + 4 * step], v[i + 5 * step]));
                (v[i], v[i + step], v[i + 2 * step], v[i + 3 * step], v[i + 4 * step], v[i + 5 * step]) = (r.A, r.B, r.C, r.D, r.E, r.F);
            }
        }
        return v;
    }
}
