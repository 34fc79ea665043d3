using System.Runtime.InteropServices;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Latent;

/// <summary>
/// A picture's samples in a GPU's memory. The device turns them into tensors and back, so they cross the bus as they are.
/// </summary>
/// <param name="start">The bytes of the storage before the picture.</param>
internal sealed class DevicePixels(Session session, Storage storage, long start, PixelLayout layout) : IRowSink
{
    private const int BytesPerDownload = 32 << 20;

    private readonly GpuKernels gpu = (GpuKernels)session.Executor.Kernels;
    private readonly Region words = new(storage, start / sizeof(int), (start % sizeof(int) + layout.ByteCount + 3) / sizeof(int));

    /// <summary>Whether the file is grey, and so comes back grey in any pixel format.</summary>
    public bool IsGray { get; init; }

    public int Peak { get; init; } = layout.Format.Peak();

    /// <summary>The picture's row that is the first here.</summary>
    public int Top { get; init; }

    private PixelArguments Colour
    {
        get
        {
            (int red, _, int blue) = Samples.ColourOffsets(layout.Format);
            return new PixelArguments
            {
                Width = layout.Width,
                Top = Top,
                Start = (int)(start % sizeof(int)),
                Stride = layout.Stride,
                PixelBytes = layout.Format.PixelBytes(),
                SampleBytes = layout.Format.SampleBytes(),
                Red = red,
                Blue = blue,
                IsGray = IsGray || layout.Format.IsGray() ? 1 : 0,
                Peak = Peak,
                Scale = 1f / Peak,
            };
        }
    }

    /// <summary>Fills some rows of a transform's input from a picture on the host.</summary>
    public static void Upload(Session session, PixelView picture, Padding padding, Tensor rows)
    {
        var strip = new PixelLayout(rows.Width, rows.Height, picture.Layout.Format);
        var scope = new Scope(session.Executor);
        Tensor sent = Room(session, strip);
        Span<int> words = session.Words(sent.Channels);
        for (int y = 0; y < rows.Height; y++)
            padding.Row(picture, rows.Top + y).Row(0).CopyTo(MemoryMarshal.AsBytes(words)[(y * strip.Stride)..]);
        sent.Write(words);
        var pixels = new DevicePixels(session, sent.Storage, sent.Offset * sizeof(int), strip) { Top = rows.Top, Peak = picture.Peak };
        pixels.gpu.ReadPixels(pixels.words, pixels.Colour, rows);
        scope.End();
    }

    /// <summary>Room for a picture like one on the host, until the scope ends.</summary>
    public static DevicePixels Like(Session session, Raster picture, bool isGray)
    {
        var dense = new PixelLayout(picture.Layout.Width, picture.Layout.Height, picture.Layout.Format);
        Tensor room = Room(session, dense);
        return new(session, room.Storage, room.Offset * sizeof(int), dense) { Peak = picture.Peak, IsGray = isGray };
    }

    /// <summary>Copies what <see cref="Like"/> made to its picture.</summary>
    public void Download(Raster picture)
    {
        // Any four rows are whole words.
        int rows = Math.Max(4, BytesPerDownload / layout.Stride & -4);
        for (int top = 0; top < layout.Height; top += rows)
        {
            int count = Math.Min(rows, layout.Height - top);
            Span<int> fetched = session.Words((int)(((long)count * layout.Stride + 3) / sizeof(int)));
            storage.Read(words.Offset + (long)top * layout.Stride / sizeof(int), fetched);
            for (int y = 0; y < count; y++)
                MemoryMarshal.AsBytes(fetched).Slice(y * layout.Stride, layout.RowBytes).CopyTo(picture.Row(top + y));
        }
    }

    public void Accept(Tensor rows) => gpu.WritePixels(words, Colour, rows);

    /// <summary>A host picture with room for this one's alpha, and the least of anything else.</summary>
    public Raster BlankAlpha()
    {
        var least = new PixelLayout(layout.Width, layout.Height, PixelFormats.Of(gray: true, alpha: true, layout.Format.IsDeep()));
        return new(Limits.Allocate(least), least, least.Format.Peak());
    }

    /// <param name="picture">From <see cref="BlankAlpha"/>.</param>
    public void UploadAlpha(Raster picture)
    {
        ReadOnlySpan<byte> bytes = picture.Pixels.Span;
        Tensor plane = session.Executor.Allocate(new Shape(layout.Height, layout.Width, 1, NumberFormat.Integer));
        Span<int> samples = session.Words((int)plane.Shape.Size);
        for (int i = 0; i < samples.Length; i++)
            samples[i] = Samples.Read(bytes, 2 * i + 1, layout.Format.IsDeep());
        plane.Write(samples);
        gpu.WritePixels(words, Colour with { Red = layout.Format.Samples() - 1 }, plane);
    }

    private static Tensor Room(Session session, PixelLayout strip) =>
        session.Executor.Allocate(new Shape(1, 1, (int)((strip.ByteCount + 3) / sizeof(int)), NumberFormat.Integer));
}
