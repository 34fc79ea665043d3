using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Pipeline;

/// <summary>The 8-bit or 16-bit samples of a row, by index.</summary>
internal static class Samples
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Read(ReadOnlySpan<byte> row, int index, bool deep) =>
        deep ? BinaryPrimitives.ReadUInt16LittleEndian(row[(2 * index)..]) : row[index];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Write(Span<byte> row, int index, bool deep, int value)
    {
        if (deep)
            BinaryPrimitives.WriteUInt16LittleEndian(row[(2 * index)..], (ushort)value);
        else
            row[index] = (byte)value;
    }

    /// <summary>From one depth to another, to the nearest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Convert(int value, bool fromDeep, bool toDeep) =>
        fromDeep == toDeep ? value
        : toDeep ? 257 * value
        : (value + 128) / 257;

    /// <summary>Where red, green and blue lie in a pixel.</summary>
    public static (int Red, int Green, int Blue) ColourOffsets(PixelFormat format) =>
        format.IsGray() ? (0, 0, 0)
        : format == PixelFormat.Bgra8 ? (2, 1, 0)
        : (0, 1, 2);
}

/// <summary>A picture that someone else owns.</summary>
internal readonly ref struct PixelView(ReadOnlySpan<byte> pixels, PixelLayout layout)
{
    public ReadOnlySpan<byte> Pixels { get; } = pixels;

    public PixelLayout Layout { get; } = layout;

    /// <summary>The value of a colour sample that counts as white.</summary>
    public int Peak { get; init; } = layout.Format.Peak();

    /// <summary>The same picture, with its <see cref="Peak"/> lowered if its 16-bit colour samples use only 8, 10, 12 or 14 bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public PixelView InOwnRange()
    {
        (int samples, int colours, int used) = (
            Layout.Format.Samples(),
            Layout.Format.Colours(),
            Layout.Format.IsDeep() ? 255 : ushort.MaxValue
        );
        for (int y = 0; y < Layout.Height && used < 1 << 14; y++)
        {
            ReadOnlySpan<byte> row = Row(y);
            for (int pixel = 0; pixel < Layout.Width * samples; pixel += samples)
            {
                for (int i = pixel; i < pixel + colours; i++)
                    used |= Samples.Read(row, i, deep: true);
            }
        }
        return this with { Peak = Math.Min(Layout.Format.Peak(), (4 << (BitOperations.Log2((uint)used) & ~1)) - 1) };
    }

    public ReadOnlySpan<byte> Row(int y) => Pixels.Slice(y * Layout.Stride, Layout.RowBytes);

    /// <summary>Part of a row as RGB from 0 to 1. Past the picture its edge repeats, so that padding adds no false edge.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ReadRgb(int y, int left, Span<float> rgb)
    {
        ReadOnlySpan<byte> row = Row(Math.Min(y, Layout.Height - 1));
        (int red, int green, int blue) = Samples.ColourOffsets(Layout.Format);
        (int samples, bool deep, float scale) = (Layout.Format.Samples(), Layout.Format.IsDeep(), 1f / Peak);
        for (int x = left, i = 0; i < rgb.Length; x++, i += 3)
        {
            int pixel = Math.Min(x, Layout.Width - 1) * samples;
            rgb[i] = Samples.Read(row, pixel + red, deep) * scale;
            rgb[i + 1] = Samples.Read(row, pixel + green, deep) * scale;
            rgb[i + 2] = Samples.Read(row, pixel + blue, deep) * scale;
        }
    }
}

/// <summary>Feeds a picture to the analysis.</summary>
internal readonly ref struct PixelSource(Session session, PixelView picture, ProgressRange progress) : IRowSource
{
    private readonly PixelView picture = picture;

    public void Fill(Tensor rows)
    {
        Span<int> words = session.Words((int)rows.Shape.Size);
        Span<float> rgb = MemoryMarshal.Cast<int, float>(words);
        for (int i = 0; i < rows.Height; i++)
            picture.ReadRgb(rows.Top + i, 0, rgb.Slice(i * 3 * rows.Width, 3 * rows.Width));
        rows.Write(words);
        progress.Report(rows.Top + rows.Height, picture.Layout.Height);
    }
}

/// <summary>Rounds the synthesis's rows to pixels, in integers. Alpha samples are left alone.</summary>
/// <param name="isGray">Whether the stream is grey, and so comes back grey in any pixel format.</param>
internal readonly struct PixelSink(Session session, Raster picture, bool isGray, ProgressRange progress) : IRowSink
{
    private readonly PixelLayout layout = picture.Layout;

    public void Accept(Tensor rows)
    {
        Span<int> words = session.Words((int)rows.Shape.Size);
        rows.Read(words);
        if (rows.Format == NumberFormat.Float)
        {
            foreach (ref int word in words)
                word = FloatArithmetic.ToFixed(FloatArithmetic.Real(word));
        }
        for (int i = 0; i < rows.Height; i++)
            WriteRow(words.Slice(i * 3 * rows.Width, 3 * layout.Width), picture.Row(rows.Top + i));
        progress.Report(rows.Top + rows.Height, layout.Height);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteRow(ReadOnlySpan<int> rgb, Span<byte> row)
    {
        (int red, int green, int blue) = Samples.ColourOffsets(layout.Format);
        (int samples, bool deep, uint peak) = (layout.Format.Samples(), layout.Format.IsDeep(), (uint)picture.Peak);
        bool average = isGray || layout.Format.IsGray();
        for (int i = 0, pixel = 0; i < rgb.Length; i += 3, pixel += samples)
        {
            uint r = Clamp(rgb[i]),
                g = Clamp(rgb[i + 1]),
                b = Clamp(rgb[i + 2]);
            if (average)
                r = g = b = (r + g + b + 1) / 3;
            Samples.Write(row, pixel + red, deep, (int)((r * peak + 32768) >> 16));
            Samples.Write(row, pixel + green, deep, (int)((g * peak + 32768) >> 16));
            Samples.Write(row, pixel + blue, deep, (int)((b * peak + 32768) >> 16));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Clamp(int value) => (uint)Math.Min(Math.Max(value, 0), FixedPoint.One);
}
