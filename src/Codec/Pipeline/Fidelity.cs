using System.Runtime.CompilerServices;

namespace Mlic.Native.Pipeline;

/// <summary>How close a decoded picture is to its original.</summary>
internal static class Fidelity
{
    /// <summary>Over the colour samples, on a scale where white is 1. Both pictures have one size and pixel format.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double MeanSquaredError(PixelView original, PixelView decoded)
    {
        PixelLayout layout = original.Layout;
        (int samples, int colours, bool deep) = (layout.Format.Samples(), layout.Format.IsGray() ? 1 : 3, layout.Format.IsDeep());
        double total = 0;
        for (int y = 0; y < layout.Height; y++)
        {
            ReadOnlySpan<byte> a = original.Row(y),
                b = decoded.Row(y);
            long sum = 0;
            for (int pixel = 0; pixel < layout.Width * samples; pixel += samples)
            {
                for (int i = pixel; i < pixel + colours; i++)
                {
                    long difference = Samples.Read(a, i, deep) - Samples.Read(b, i, deep);
                    sum += difference * difference;
                }
            }
            total += sum;
        }
        return total / layout.PixelCount / colours / layout.Format.Peak() / layout.Format.Peak();
    }

    /// <summary>In decibels. An exact match counts as 100, so that means and JSON stay finite.</summary>
    public static double Psnr(double meanSquaredError) => -10 * Math.Log10(Math.Max(meanSquaredError, 1e-10));

    public static double Psnr(MlicPicture original, MlicPicture decoded) =>
        Psnr(MeanSquaredError(new PixelView(original.Pixels, original.Layout), new PixelView(decoded.Pixels, decoded.Layout)));
}
