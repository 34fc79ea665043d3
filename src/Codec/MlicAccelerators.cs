using System.Diagnostics.CodeAnalysis;
using ILGPU;
using ILGPU.Runtime;
using Mlic.Native.Decoder;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Latent;
using Mlic.Native.Runtime;

namespace Mlic.Native;

/// <summary>
/// For programs that use ILGPU themselves: a codec on their own accelerator, and pictures that stay in its memory. A call first waits
/// for the accelerator's default stream, and its own work is done when it returns.
/// </summary>
[RequiresUnreferencedCode(GpuDrivers.NeedsIL)]
[RequiresDynamicCode(GpuDrivers.NeedsIL)]
public static class MlicAccelerators
{
    /// <summary>Makes a codec that runs on an accelerator, once that has passed the known-answer test.</summary>
    /// <param name="accelerator">A CUDA or OpenCL 2.0 one. It stays the caller's, and must outlive the codec.</param>
    /// <param name="options">Null is the built-in models. Their device is not used.</param>
    /// <exception cref="MlicException">A model is invalid, or the accelerator fails the test.</exception>
    public static MlicCodec CreateMlicCodec(this Accelerator accelerator, MlicCodecOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(accelerator);
        ObjectDisposedException.ThrowIf(accelerator.IsDisposed, accelerator);
        if (accelerator.AcceleratorType is not (AcceleratorType.Cuda or AcceleratorType.OpenCL))
            throw new ArgumentException(
                "The accelerator must be a CUDA or OpenCL one. For the CPU, use new MlicCodec().",
                nameof(accelerator)
            );
        DeviceSwitch Open(MlicDevice _, int threads) =>
            new(Backends.Adopt(() => GpuDevice.Borrow(accelerator, DiskCache.OfUser()), threads), threads, triesModels: true);
        return new MlicCodec(options, Open) { Accelerator = accelerator };
    }

    /// <summary>
    /// Encodes a picture in the accelerator's memory, to the file that the same pixels on the host would give. They are copied to the host
    /// once, since the encoder checks its work there.
    /// </summary>
    /// <param name="codec">From <see cref="CreateMlicCodec"/>.</param>
    /// <param name="pixels">The picture, in a buffer of that accelerator.</param>
    /// <inheritdoc cref="MlicCodec.Encode"/>
    public static byte[] EncodeFromDevice(
        this MlicCodec codec,
        ArrayView<byte> pixels,
        PixelLayout layout,
        EncodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        Accelerator accelerator = AcceleratorOf(codec, pixels);
        options = codec.Admit(pixels.Length, layout, options);
        accelerator.Synchronize();
        byte[] copy = Limits.Allocate(layout);
        pixels.SubView(0, copy.Length).CopyToCPU(copy);
        return codec.Encode(copy, layout, options, cancellationToken);
    }

    /// <summary>Decodes a picture into the accelerator's memory, in any pixel format. Padding between rows is left alone.</summary>
    /// <param name="codec">From <see cref="CreateMlicCodec"/>.</param>
    /// <param name="pixels">A buffer of that accelerator. After an exception its contents are undefined.</param>
    /// <inheritdoc cref="MlicCodec.DecodeInto"/>
    public static int DecodeToDevice(
        this MlicCodec codec,
        ReadOnlySpan<byte> data,
        ArrayView<byte> pixels,
        PixelLayout layout,
        DecodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        Accelerator accelerator = AcceleratorOf(codec, pixels);
        options ??= new();
        FileHeader header = codec.Admit(data, pixels.Length, layout, options);
        accelerator.Synchronize();
        if (!DeviceDecoder.CanDecode(header, layout, options))
        {
            // The copy down is for the padding between rows.
            byte[] copy = Limits.Allocate(layout);
            if (layout.Stride > layout.RowBytes)
                pixels.SubView(0, copy.Length).CopyToCPU(copy);
            int slices = codec.DecodeInto(data, copy, layout, options, cancellationToken);
            pixels.SubView(0, copy.Length).CopyFromCPU(copy);
            return slices;
        }
        using Turns.Turn? turn = codec.Turns.Take(Limits.PaddedPixels(layout), cancellationToken);
        return codec.Engine.Run(
            header.ModelName,
            layout.PixelCount,
            data,
            [],
            (session, input, _) =>
                DeviceDecoder.Decode(session, header, input, Borrow(session, pixels), StartOf(pixels), layout, options, codec.Threads),
            cancellationToken
        );
    }

    /// <summary>
    /// Decodes a picture into the accelerator's memory as a network's input: a plane of red, one of green and one of blue, from 0 to 1.
    /// </summary>
    /// <param name="codec">From <see cref="CreateMlicCodec"/>.</param>
    /// <param name="planes">A buffer of that accelerator, with room for three values a pixel: see <see cref="MlicInfo.LayoutFor"/>.</param>
    /// <inheritdoc cref="MlicCodec.DecodeInto"/>
    public static int DecodeToPlanes(
        this MlicCodec codec,
        ReadOnlySpan<byte> data,
        ArrayView<float> planes,
        DecodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        Accelerator accelerator = AcceleratorOf(codec, planes);
        options ??= new();
        PixelLayout own = new MlicInfo(PictureDecoder.Admit(codec.Options, data, options)).LayoutFor(options);
        if (planes.Length < 3 * own.PixelCount)
            throw new ArgumentException(
                $"The picture needs {3 * own.PixelCount} values, and the buffer has {planes.Length}.",
                nameof(planes)
            );
        var layout = new PixelLayout(own.Width, own.Height, PixelFormats.Of(gray: false, alpha: false, own.Format.IsDeep()));
        using MemoryBuffer1D<byte, Stride1D.Dense> pixels = accelerator.Allocate1D<byte>(layout.ByteCount);
        int slices = codec.DecodeToDevice(data, pixels.View, layout, options, cancellationToken);
        accelerator.LoadAutoGroupedStreamKernel<Index1D, ArrayView<byte>, ArrayView<float>, int, float>(ToPlanes)(
            (int)layout.PixelCount,
            pixels.View,
            planes.SubView(0, 3 * layout.PixelCount),
            layout.Format.SampleBytes(),
            1f / layout.Format.Peak()
        );
        accelerator.Synchronize();
        return slices;
    }

    private static void ToPlanes(Index1D pixel, ArrayView<byte> samples, ArrayView<float> planes, int sampleBytes, float scale)
    {
        for (int channel = 0; channel < 3; channel++)
        {
            long at = (3L * pixel.X + channel) * sampleBytes;
            planes[channel * (planes.Length / 3) + pixel.X] = scale * (sampleBytes == 1 ? samples[at] : samples[at] | samples[at + 1] << 8);
        }
    }

    private static Accelerator AcceleratorOf(MlicCodec codec, IArrayView pixels)
    {
        ArgumentNullException.ThrowIfNull(codec);
        if (codec.Accelerator is not Accelerator accelerator)
            throw new ArgumentException($"The codec must come from {nameof(CreateMlicCodec)}.", nameof(codec));
        MemoryBuffer? buffer = pixels.Buffer;
        if (buffer is null || buffer.Accelerator != accelerator)
            throw new ArgumentException("The buffer must be one of the codec's accelerator.", nameof(pixels));
        ObjectDisposedException.ThrowIf(buffer.IsDisposed, buffer);
        return accelerator;
    }

    private static long StartOf(IContiguousArrayView pixels) => pixels.IndexInBytes;

    private static Storage Borrow(Session session, IArrayView pixels) =>
        ((GpuKernels)session.Executor.Kernels).Borrow(pixels.Buffer.NativePtr, (pixels.Buffer.LengthInBytes + 3) / sizeof(int));
}
