using ILGPU;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>How a picture lies in a device's memory, and which of its rows a launch takes.</summary>
internal struct PixelArguments
{
    /// <summary>The tensor's side: three channels of colour, or one of alpha.</summary>
    public Layout Rows;

    /// <summary>Of the part that is in memory, which starts at the picture's row <see cref="Top"/>.</summary>
    public int Width,
        Top;

    /// <summary>In bytes: from the view's start to the picture's, from row to row, from pixel to pixel, and of a sample.</summary>
    public int Start,
        Stride,
        PixelBytes,
        SampleBytes;

    /// <summary>The samples' places in a pixel. Green lies halfway between red and blue.</summary>
    public int Red,
        Blue;

    /// <summary>1 if colours are written as their mean.</summary>
    public int IsGray;

    /// <summary>1 if the tensor holds floats.</summary>
    public int IsFloat;

    /// <summary>A full sample.</summary>
    public int Peak;

    /// <summary>Its reciprocal, as the host rounds it.</summary>
    public float Scale;
}

/// <summary>Moves pixels between a caller's bytes and a tensor, as the host does for its own. A thread takes one position.</summary>
internal static class PixelKernel
{
    public const int Threads = 128;

    public static void Read(Buffers buffers, PixelArguments pixels)
    {
        if (Groups.ThreadIndex >= pixels.Rows.Positions)
            return;
        pixels.Rows.Locate((int)Groups.ThreadIndex, out int y, out int x);
        ArrayView<byte> bytes = buffers.Input.Cast<byte>();
        long pixel = Place(pixels, y, x);
        for (int channel = 0; channel < pixels.Rows.Channels; channel++)
        {
            long at = pixel + SampleOf(pixels, channel);
            int sample = bytes[at];
            if (pixels.SampleBytes == 2)
                sample |= bytes[at + 1] << 8;
            buffers.Output[pixels.Rows.Index(y, x) + channel] = FloatArithmetic.Word(sample * pixels.Scale);
        }
    }

    /// <summary>Colours are rounded to samples. Alpha is in samples already.</summary>
    public static void Write(Buffers buffers, PixelArguments pixels)
    {
        if (Groups.ThreadIndex >= pixels.Rows.Positions)
            return;
        pixels.Rows.Locate((int)Groups.ThreadIndex, out int y, out int x);
        if (x >= pixels.Width)
            return;
        ArrayView<byte> bytes = buffers.Output.Cast<byte>();
        long first = pixels.Rows.Index(y, x),
            peak = pixels.Peak;
        for (int channel = 0; channel < pixels.Rows.Channels; channel++)
        {
            int sample = buffers.Input[first + channel];
            if (pixels.Rows.Channels > 1)
            {
                int value = Clamp(pixels, sample);
                if (pixels.IsGray != 0)
                    value =
                        (
                            Clamp(pixels, buffers.Input[first])
                            + Clamp(pixels, buffers.Input[first + 1])
                            + Clamp(pixels, buffers.Input[first + 2])
                            + 1
                        ) / 3;
                sample = (int)((value * peak + FixedPoint.One / 2) >> 16);
            }
            long at = Place(pixels, y, x) + SampleOf(pixels, channel);
            bytes[at] = (byte)sample;
            if (pixels.SampleBytes == 2)
                bytes[at + 1] = (byte)(sample >> 8);
        }
    }

    private static long Place(PixelArguments pixels, int y, int x) =>
        pixels.Start + (long)(y - pixels.Top) * pixels.Stride + x * pixels.PixelBytes;

    private static int SampleOf(PixelArguments pixels, int channel) =>
        ((pixels.Red * (2 - channel) + pixels.Blue * channel) >> 1) * pixels.SampleBytes;

    private static int Clamp(PixelArguments pixels, int word) =>
        Math.Min(Math.Max(pixels.IsFloat != 0 ? FloatArithmetic.ToFixed(FloatArithmetic.Real(word)) : word, 0), FixedPoint.One);
}
