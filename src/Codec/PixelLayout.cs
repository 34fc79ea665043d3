namespace Mlic.Native;

/// <summary>The samples of a pixel, in memory order. 16-bit samples are little-endian.</summary>
public enum PixelFormat
{
    /// <summary>Red, green, blue.</summary>
    Rgb8,

    /// <summary>Red, green, blue, alpha.</summary>
    Rgba8,

    /// <summary>Blue, green, red, alpha.</summary>
    Bgra8,

    /// <summary>Grey.</summary>
    Gray8,

    /// <summary>Grey, alpha.</summary>
    GrayAlpha8,

    /// <summary>Red, green, blue, in 16 bits each.</summary>
    Rgb16,

    /// <summary>Red, green, blue, alpha, in 16 bits each.</summary>
    Rgba16,

    /// <summary>Grey, in 16 bits.</summary>
    Gray16,

    /// <summary>Grey, alpha, in 16 bits each.</summary>
    GrayAlpha16,

    /// <summary>Blue, green, red.</summary>
    Bgr8,

    /// <summary>Blue, green, red, and a byte that the encoder ignores and the decoder sets to 255.</summary>
    Bgrx8,

    /// <summary>Red, green, blue, each multiplied by alpha; then alpha.</summary>
    Rgba8Premultiplied,

    /// <summary>Blue, green, red, each multiplied by alpha; then alpha.</summary>
    Bgra8Premultiplied,
}

/// <summary>How a picture lies in memory, top row first.</summary>
public readonly record struct PixelLayout
{
    /// <summary>Describes a picture.</summary>
    /// <param name="width">Pixels in a row, from 1.</param>
    /// <param name="height">Rows, from 1.</param>
    /// <param name="format">The samples of a pixel.</param>
    /// <param name="stride">Bytes from one row to the next, or 0 for rows without padding.</param>
    public PixelLayout(int width, int height, PixelFormat format = PixelFormat.Rgb8, int stride = 0)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(width);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(height);
        if (!Enum.IsDefined(format))
            throw new ArgumentOutOfRangeException(nameof(format));
        long rowBytes = (long)width * format.PixelBytes();
        ArgumentOutOfRangeException.ThrowIfGreaterThan(
            rowBytes,
            stride == 0 ? int.MaxValue : stride,
            stride == 0 ? nameof(width) : nameof(stride)
        );
        (Width, Height, Format, Stride) = (width, height, format, stride == 0 ? (int)rowBytes : stride);
    }

    /// <summary>Pixels in a row.</summary>
    public int Width { get; }

    /// <summary>Rows.</summary>
    public int Height { get; }

    /// <summary>The samples of a pixel.</summary>
    public PixelFormat Format { get; }

    /// <summary>Bytes from one row to the next.</summary>
    public int Stride { get; }

    /// <summary>The bytes that a buffer needs. The last row needs no padding.</summary>
    public long ByteCount => (long)(Height - 1) * Stride + RowBytes;

    internal int RowBytes => Width * Format.PixelBytes();

    internal long PixelCount => (long)Width * Height;
}

internal static class PixelFormats
{
    public static bool IsGray(this PixelFormat format) =>
        format is PixelFormat.Gray8 or PixelFormat.GrayAlpha8 or PixelFormat.Gray16 or PixelFormat.GrayAlpha16;

    /// <summary>The spare byte of <see cref="PixelFormat.Bgrx8"/> counts as alpha.</summary>
    public static bool HasAlpha(this PixelFormat format) =>
        format is not (PixelFormat.Rgb8 or PixelFormat.Gray8 or PixelFormat.Rgb16 or PixelFormat.Gray16 or PixelFormat.Bgr8);

    public static bool IsDeep(this PixelFormat format) => format is >= PixelFormat.Rgb16 and <= PixelFormat.GrayAlpha16;

    public static int Colours(this PixelFormat format) => format.IsGray() ? 1 : 3;

    public static int Samples(this PixelFormat format) => format.Colours() + (format.HasAlpha() ? 1 : 0);

    public static int SampleBytes(this PixelFormat format) => format.IsDeep() ? 2 : 1;

    public static int PixelBytes(this PixelFormat format) => format.Samples() * format.SampleBytes();

    /// <summary>The value of a full sample.</summary>
    public static int Peak(this PixelFormat format) => format.IsDeep() ? ushort.MaxValue : byte.MaxValue;

    public static PixelFormat Of(bool gray, bool alpha, bool deep) =>
        (gray, alpha) switch
        {
            (false, false) => deep ? PixelFormat.Rgb16 : PixelFormat.Rgb8,
            (false, true) => deep ? PixelFormat.Rgba16 : PixelFormat.Rgba8,
            (true, false) => deep ? PixelFormat.Gray16 : PixelFormat.Gray8,
            (true, true) => deep ? PixelFormat.GrayAlpha16 : PixelFormat.GrayAlpha8,
        };
}
