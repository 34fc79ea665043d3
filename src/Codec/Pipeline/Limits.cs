using Mlic.Native.Container;

namespace Mlic.Native.Pipeline;

internal static class Limits
{
    /// <summary>Beyond this, positions no longer fit the kernels' 32-bit counters, whatever the caller allows.</summary>
    public const long MostPixels = 1L << 30;

    public const double FinestStep = Step.Finest, CoarsestStep = Step.Coarsest;

    /// <summary>Padding counts, since memory and time follow it: a picture one pixel high costs as much as one of 64.</summary>
    public static void CheckPixels(int width, int height, long limit)
    {
        limit = Math.Min(limit, MostPixels);
        if (Math.Max(width, height) > StreamHeader.LongestSide)
            throw new MlicException(
                MlicError.LimitExceeded,
                $"it is {width}x{height}, and no side may exceed {StreamHeader.LongestSide} pixels"
            );
        if ((long)Session.Padded(width) * Session.Padded(height) > limit)
            throw new MlicException(
                MlicError.LimitExceeded,
                $"it is {width}x{height}, over the limit of {limit} pixels; raise the limit if you trust it"
            )
            {
                Remedy = Remedy.RaisePixelLimit,
            };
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
