using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Latent;

/// <summary>
/// A picture in a GPU's memory, at either end of a transform. Only its alpha, which the host codes, ever crosses the bus.
/// </summary>
/// <param name="start">The bytes of the storage before the picture.</param>
internal sealed class DevicePixels(Session session, Storage storage, long start, PixelLayout layout) : IRowSource, IRowSink
{
    private readonly GpuKernels gpu = (GpuKernels)session.Executor.Kernels;
    private readonly Region words = new(storage, start / sizeof(int), (start % sizeof(int) + layout.ByteCount + 3) / sizeof(int));

    /// <summary>Whether the stream is grey, and so comes back grey in any pixel format.</summary>
    public bool IsGray { get; init; }

    public ProgressRange Progress { get; init; }

    private PixelArguments Colour
    {
        get
        {
            (int red, _, int blue) = Samples.ColourOffsets(layout.Format);
            return new PixelArguments
            {
                Width = layout.Width,
                Height = layout.Height,
                Start = (int)(start % sizeof(int)),
                Stride = layout.Stride,
                PixelBytes = layout.Format.PixelBytes(),
                SampleBytes = layout.Format.SampleBytes(),
                Red = red,
                Blue = blue,
                IsGray = IsGray || layout.Format.IsGray() ? 1 : 0,
                Scale = 1f / layout.Format.Peak(),
            };
        }
    }

    private PixelArguments Alpha => Colour with { Red = layout.Format.Samples() - 1 };

    public void Fill(Tensor rows)
    {
        gpu.ReadPixels(words, Colour, rows);
        Progress.Report(rows.Top + rows.Height, layout.Height);
    }

    public void Accept(Tensor rows)
    {
        gpu.WritePixels(words, Colour, rows);
        Progress.Report(rows.Top + rows.Height, layout.Height);
    }

    /// <summary>A host picture with room for this one's alpha, and the least of anything else.</summary>
    public Raster BlankAlpha()
    {
        var least = new PixelLayout(layout.Width, layout.Height, PixelFormats.Of(gray: true, alpha: true, layout.Format.IsDeep()));
        return new(Limits.Allocate(least), least, least.Format.Peak());
    }

    public Raster DownloadAlpha()
    {
        (Tensor plane, Raster picture) = (AlphaTensor(), BlankAlpha());
        Span<byte> bytes = picture.Pixels.Span;
        Span<int> samples = session.Words((int)plane.Shape.Size);
        gpu.ReadPixels(words, Alpha, plane);
        plane.Read(samples);
        for (int i = 0; i < samples.Length; i++)
            Samples.Write(bytes, 2 * i + 1, layout.Format.IsDeep(), samples[i]);
        return picture;
    }

    /// <param name="picture">From <see cref="BlankAlpha"/>.</param>
    public void UploadAlpha(Raster picture)
    {
        ReadOnlySpan<byte> bytes = picture.Pixels.Span;
        Tensor plane = AlphaTensor();
        Span<int> samples = session.Words((int)plane.Shape.Size);
        for (int i = 0; i < samples.Length; i++)
            samples[i] = Samples.Read(bytes, 2 * i + 1, layout.Format.IsDeep());
        plane.Write(samples);
        gpu.WritePixels(words, Alpha, plane);
    }

    private Tensor AlphaTensor() => session.Executor.Allocate(new Shape(layout.Height, layout.Width, 1, NumberFormat.Integer));
}
