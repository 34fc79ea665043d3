using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging;

/// <summary>How close a decoded picture is to its original.</summary>
internal static class Fidelity
{
    /// <summary>
    /// Over the original's visible colour samples, on a scale where its white is 1. Both pictures have one size and pixel format.
    /// </summary>
    public static double MeanSquaredError(PixelView original, PixelView decoded) =>
        SquaredErrors(original, decoded) / Math.Max(1, VisibleSamples(original)) / original.Peak / original.Peak;

    /// <summary>The colour samples that do not lie under alpha 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static long VisibleSamples(PixelView picture)
    {
        (PixelLayout layout, long pixels) = (picture.Layout, picture.Layout.PixelCount);
        (int samples, bool deep) = (layout.Format.Samples(), layout.Format.IsDeep());
        for (int y = 0; layout.Format.HasAlpha() && y < layout.Height; y++)
        {
            ReadOnlySpan<byte> row = picture.Row(y);
            for (int alpha = samples - 1; alpha < layout.Width * samples; alpha += samples)
                pixels -= Samples.Read(row, alpha, deep) == 0 ? 1 : 0;
        }
        return pixels * layout.Format.Colours();
    }

    /// <summary>The same as a sum in the picture's levels.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double SquaredErrors(PixelView original, PixelView decoded)
    {
        PixelLayout layout = original.Layout;
        (int samples, int colours, bool deep) = (layout.Format.Samples(), layout.Format.Colours(), layout.Format.IsDeep());
        double total = 0;
        for (int y = 0; y < layout.Height; y++)
        {
            ReadOnlySpan<byte> a = original.Row(y),
                b = decoded.Row(y);
            long sum = 0;
            for (int pixel = 0; pixel < layout.Width * samples; pixel += samples)
            {
                if (samples > colours && Samples.Read(a, pixel + colours, deep) == 0)
                    continue;
                for (int i = pixel; i < pixel + colours; i++)
                {
                    long difference = Samples.Read(a, i, deep) - Samples.Read(b, i, deep);
                    sum += difference * difference;
                }
            }
            total += sum;
        }
        return total;
    }

    /// <summary>In decibels. An exact match counts as 100, so that means and JSON stay finite.</summary>
    public static double Psnr(double meanSquaredError) => -10 * Math.Log10(Math.Max(meanSquaredError, 1e-10));

    /// <summary>Against the white of the original's <see cref="SampleRange"/>.</summary>
    public static double Psnr(PixelView original, PixelView decoded) =>
        Psnr(MeanSquaredError(original with { Peak = SampleRange.Of(original).White }, decoded));

    public static double Psnr(MlicPicture original, MlicPicture decoded) =>
        Psnr(new PixelView(original.Pixels, original.Layout), new PixelView(decoded.Pixels, decoded.Layout));
}
