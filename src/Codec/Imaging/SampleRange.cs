using System.Numerics;
using System.Runtime.CompilerServices;

namespace Mlic.Native.Imaging;

/// <summary>How much of 16 bits a picture's colour samples use: 8, 10, 12, 14 or all. A picture of 8 bits always uses them all.</summary>
/// <param name="Peak">No sample is above this.</param>
/// <param name="White">Only a few hot pixels are above this. A quality or a PSNR refers to it.</param>
internal readonly record struct SampleRange(int Peak, int White)
{
    /// <summary>A sensor has fewer than one hot pixel in a thousand. A small crop may still have a few.</summary>
    private const int PixelsPerHot = 1000,
        FewHot = 4,
        LeastPixelsPerHot = 64;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static SampleRange Of(PixelView picture)
    {
        PixelLayout layout = picture.Layout;
        if (!layout.Format.IsDeep())
            return new(byte.MaxValue, byte.MaxValue);
        int samples = layout.Format.Samples(),
            colours = layout.Format.Colours();
        long mostHot = layout.PixelCount / PixelsPerHot + Math.Min(FewHot, layout.PixelCount / LeastPixelsPerHot);

        // The pixels that need so many pairs of bits.
        Span<long> counts = stackalloc long[9];
        for (int y = 0; y < layout.Height && counts[^1] <= mostHot; y++)
        {
            ReadOnlySpan<byte> row = picture.Row(y);
            for (int pixel = 0; pixel < layout.Width * samples; pixel += samples)
            {
                int used = byte.MaxValue;
                for (int i = pixel; i < pixel + colours; i++)
                    used |= Samples.Read(row, i, deep: true);
                counts[BitOperations.Log2((uint)used) / 2 + 1]++;
            }
        }

        int peakPairs = counts.LastIndexOfAnyExcept(0),
            whitePairs = peakPairs;
        for (long hot = counts[whitePairs]; hot <= mostHot; hot += counts[whitePairs])
            whitePairs--;
        return new((1 << 2 * peakPairs) - 1, (1 << 2 * whitePairs) - 1);
    }
}
