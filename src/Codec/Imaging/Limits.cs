using System.Drawing;

namespace Mlic.Native.Imaging;

internal static class Limits
{
    /// <summary>Beyond this, positions no longer fit the kernels' 32-bit counters, whatever the caller allows.</summary>
    public const long MostPixels = 1L << 30;

    /// <summary>No side is longer than this, whatever the limits.</summary>
    public const int LongestSide = 1 << 20;

    /// <summary>The threads that a caller has asked for, where 0 is one for each processor.</summary>
    public static int Threads(int threads) =>
        threads switch
        {
            0 => Environment.ProcessorCount,
            > 0 and <= 1024 => threads,
            _ => throw new ArgumentOutOfRangeException(nameof(threads), "Threads run from 0 to 1024."),
        };

    /// <summary>A picture's side, padded as the networks need it.</summary>
    public static int Padded(int side) => (side + CodecModel.HyperStride - 1) / CodecModel.HyperStride * CodecModel.HyperStride;

    public static Size Padded(Size size) => new(Padded(size.Width), Padded(size.Height));

    public static long PaddedPixels(PixelLayout layout) => (long)Padded(layout.Width) * Padded(layout.Height);

    /// <summary>Padding counts, since memory and time follow it: a picture one pixel high costs as much as one of 64.</summary>
    public static void CheckPixels(int width, int height, long limit)
    {
        limit = Math.Min(limit, MostPixels);
        if (Math.Max(width, height) > LongestSide)
            throw new MlicException(MlicError.LimitExceeded, $"it is {width}x{height}, and no side may exceed {LongestSide} pixels");
        if ((long)Padded(width) * Padded(height) > limit)
            throw new MlicException(
                MlicError.LimitExceeded,
                $"it is {width}x{height}, over the limit of {limit} pixels; raise the limit if you trust it"
            )
            {
                Remedy = Remedy.RaisePixelLimit,
            };
    }

    /// <summary>Checks the lengths that a header states, before any of those bytes is read.</summary>
    public static void CheckClaim(int width, int height, long sectionBytes, long payloadBytes, MlicCodecOptions limits)
    {
        // Several times what noise takes: as alpha of 16 bits, and as a latent at the finest step with an exact layer after it.
        const int AlphaPerPixel = 4,
            PayloadPerPixel = 64,
            Spare = 1 << 20;
        long pixels = Math.Min((long)Padded(Math.Min(width, LongestSide)) * Padded(Math.Min(height, LongestSide)), limits.MaxPixels);
        if (sectionBytes > limits.MaxMetadataBytes + AlphaPerPixel * pixels + Spare || payloadBytes > PayloadPerPixel * pixels + Spare)
            throw new MlicException(
                MlicError.LimitExceeded,
                $"it claims {sectionBytes + payloadBytes} bytes, more than a picture of {width}x{height} can have within the limits"
            );
    }

    /// <summary>An array for a picture's pixels.</summary>
    public static byte[] Allocate(PixelLayout layout) =>
        layout.ByteCount <= Array.MaxLength
            ? GC.AllocateUninitializedArray<byte>((int)layout.ByteCount)
            : throw new MlicException(
                MlicError.LimitExceeded,
                $"its pixels take {layout.ByteCount} bytes, and a buffer holds at most 2 GiB"
            );
}
