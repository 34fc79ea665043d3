using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Host;

namespace Mlic.Native.Latent;

/// <summary>Feeds a picture to the analysis.</summary>
internal readonly ref struct PixelSource(Session session, PixelView picture, ProgressRange progress) : IRowSource
{
    private readonly PixelView picture = picture;
    private readonly Padding padding = new(picture);

    public void Fill(Tensor rows)
    {
        if (session.Executor.Kernels is GpuKernels)
            DevicePixels.Upload(session, picture, padding, rows);
        else
            Convert(rows);
        progress.Report(rows.Top + rows.Height, picture.Layout.Height);
    }

    private void Convert(Tensor rows)
    {
        Span<int> words = session.Words((int)rows.Shape.Size);
        Span<float> rgb = MemoryMarshal.Cast<int, float>(words);
        for (int i = 0; i < rows.Height; i++)
            padding.Row(picture, rows.Top + i).ReadRgb(0, 0, rgb.Slice(i * 3 * rows.Width, 3 * rows.Width));
        rows.Write(words);
    }
}

/// <summary>Rounds the synthesis's rows to pixels, in integers. Alpha samples are left alone.</summary>
/// <param name="isGray">Whether the stream is grey, and so comes back grey in any pixel format.</param>
internal readonly struct PixelSink(Session session, Raster picture, bool isGray) : IRowSink
{
    private readonly PixelLayout layout = picture.Layout;

    public void Accept(Tensor rows)
    {
        Memory<int> words = session.Memory((int)rows.Shape.Size);
        session.Team.Run(new RowJob(this, rows, words), rows.Height);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteRow(ReadOnlySpan<int> rgb, int y)
    {
        Span<byte> row = picture.Row(y);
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

    private readonly struct RowJob(PixelSink sink, Tensor rows, Memory<int> room) : IJob
    {
        public void Run(int task)
        {
            Span<int> words = room.Span.Slice(task * 3 * rows.Width, 3 * rows.Width);
            rows.Rows(rows.Top + task, rows.Top + task + 1).Read(words);
            if (rows.Format == NumberFormat.Float)
            {
                foreach (ref int word in words)
                    word = FloatArithmetic.ToFixed(FloatArithmetic.Real(word));
            }
            sink.WriteRow(words[..(3 * sink.layout.Width)], rows.Top + task);
        }
    }
}
