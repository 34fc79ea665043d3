using Mlic.Native.Decoder;
using Mlic.Native.Encoder;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Latent;
using Mlic.Native.Models;
using Mlic.Native.Runtime;
using Mlic.Native.Verification;

namespace Mlic.Native;

/// <summary>
/// Encodes and decodes pictures with its models on one device. It is safe to share between threads, and worth keeping: the
/// first calls pack the weights, and later ones reuse their memory.
/// </summary>
public sealed class MlicCodec : IDisposable
{
    private static readonly EncodeOptions DefaultEncoding = new();
    private static readonly DecodeOptions DefaultDecoding = new();

    /// <summary>Opens the model and the device.</summary>
    /// <param name="options">Null is the built-in models on the best device.</param>
    /// <exception cref="MlicException">The model file is invalid, or the device is unavailable.</exception>
    /// <exception cref="IOException">The model file cannot be opened.</exception>
    public MlicCodec(MlicCodecOptions? options = null)
        : this(options, DeviceSwitch.Open) { }

    /// <param name="open">Opens the device that the options name, for so many threads.</param>
    internal MlicCodec(MlicCodecOptions? options, Func<MlicDevice, int, DeviceSwitch> open)
    {
        Options = options ?? new();
        Turns = OpenTurns();
        if (
            Options is not { Threads: >= 0 and <= 1024, MaxPixels: > 0, MaxMetadataBytes: >= 0, MemoryBudget: >= 0 }
            || !Enum.IsDefined(Options.Device)
        )
            throw new ArgumentOutOfRangeException(
                nameof(options),
                "Threads run from 0 to 1024, limits are positive, and the device is one of those listed."
            );
        var models = new ModelSet(Options);
        try
        {
            Engine = new Engine(models, open(Options.Device, Threads));
        }
        catch
        {
            models.Dispose();
            throw;
        }
    }

    /// <summary>Takes over a model and a back end.</summary>
    internal MlicCodec(Model model, IKernels kernels, MlicCodecOptions? options = null, GpuStart? start = null)
    {
        Options = options ?? new();
        Turns = OpenTurns();
        Engine = new Engine(new ModelSet(model), new DeviceSwitch(kernels, Threads, start));
    }

    /// <summary>
    /// Sixteen hexadecimal digits that identify the model that encodes. A stream decodes only with the model that encoded it.
    /// </summary>
    public string ModelId => Engine.Models.FirstId;

    /// <summary>How many different models the options named, beside the built-in ones.</summary>
    public int NamedModelCount => Engine.Models.Named;

    /// <summary>The device in use, for people to read. Under <see cref="MlicDevice.Auto"/> any call may change it.</summary>
    public string DeviceName => Engine.Devices.Kernels.Name;

    /// <summary>Why <see cref="MlicDevice.Auto"/> passed over a GPU driver that it found, or gave up a GPU; otherwise null.</summary>
    public string? DeviceNote => Engine.Devices.Note;

    internal Engine Engine { get; }

    internal Turns Turns { get; }

    /// <summary>The caller's, if it gave one. It is not typed, so that a program with no GPU never loads ILGPU.</summary>
    internal object? Accelerator { get; init; }

    /// <summary>The one that encodes.</summary>
    internal Model Model => Engine.Models.Find(null);

    internal MlicCodecOptions Options { get; }

    internal int Threads => Limits.Threads(Options.Threads);

    /// <summary>
    /// Has spare threads compile the CPU's kernels, and returns at once. A short-lived program gains by calling it before all else.
    /// </summary>
    /// <param name="forEncoding">Whether to compile the kernels that only the encoder needs, too.</param>
    public static void WarmUp(bool forEncoding) => Kernels.Cpu.WarmUp.Start(withFloat: forEncoding);

    /// <summary>Reads a stream's header without decoding it, or needing its model.</summary>
    /// <param name="data">The stream, or any part of it that holds the header and metadata.</param>
    /// <exception cref="MlicException">The header is absent, cut, damaged or too new.</exception>
    public static MlicInfo Identify(ReadOnlySpan<byte> data) => new(FileHeader.Read(data, int.MaxValue));

    /// <inheritdoc cref="Identify(ReadOnlySpan{byte})"/>
    /// <param name="input">Read from its position, and only as far as the header reaches.</param>
    public static MlicInfo Identify(Stream input) => Identify(FileInput.ReadHeader(input).Span);

    /// <summary>Reads a stream's header, with no blocking I/O.</summary>
    /// <param name="cancellationToken">Passed to each read.</param>
    /// <inheritdoc cref="Identify(Stream)"/>
    public static async Task<MlicInfo> IdentifyAsync(Stream input, CancellationToken cancellationToken = default) =>
        Identify((await FileInput.ReadHeaderAsync(input, cancellationToken).ConfigureAwait(false)).Span);

    /// <summary>
    /// Checks that a file is whole and that its bytes are those that were written, without decoding it or needing its model.
    /// </summary>
    /// <param name="data">The bytes of a .mlic file.</param>
    /// <exception cref="MlicException">The file is cut, damaged or too new.</exception>
    public static MlicInfo CheckIntegrity(ReadOnlySpan<byte> data) =>
        new(PictureDecoder.Admit(new() { MaxPixels = long.MaxValue, MaxMetadataBytes = int.MaxValue }, data, DefaultDecoding));

    /// <summary>Opens the model that encodes, if it is not open yet, and says what it is.</summary>
    /// <exception cref="MlicException">The model is invalid.</exception>
    public MlicModelInfo DescribeModel() => new(Model);

    /// <summary>Encodes a picture.</summary>
    /// <param name="pixels">The picture.</param>
    /// <param name="layout">How the pixels are laid out.</param>
    /// <param name="options">Null is the model's default quality.</param>
    /// <param name="cancellationToken">Checked between kernels.</param>
    /// <returns>The bytes of a .mlic file.</returns>
    /// <exception cref="MlicException">The picture is over a limit, or a target is out of reach.</exception>
    public byte[] Encode(
        ReadOnlySpan<byte> pixels,
        PixelLayout layout,
        EncodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        options = Admit(pixels.Length, layout, options);
        using Turns.Turn? turn = Turns.Take(Limits.PaddedPixels(layout), cancellationToken);
        if (ScreenFormats.NeedsConversion(layout))
        {
            PixelView unpacked = ScreenFormats.Unpack(new PixelView(pixels, layout), isExact: options.Bound is not null);
            pixels = unpacked.Pixels;
            layout = unpacked.Layout;
        }
        return Engine.Run(
            options.ModelId,
            options is { Bound: 0, Quality: null, Step: null } ? 0 : layout.PixelCount,
            pixels,
            [],
            (session, input, _) => PictureEncoder.Encode(session, new PixelView(input, layout), options, Threads),
            cancellationToken
        );
    }

    /// <summary>Encodes a decoded picture again, with its own metadata unless the options have other.</summary>
    /// <param name="picture">The picture.</param>
    /// <inheritdoc cref="Encode"/>
    public byte[] EncodePicture(MlicPicture picture, EncodeOptions? options = null, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(picture);
        options ??= DefaultEncoding;
        return Encode(picture.Pixels, picture.Layout, options with { Metadata = options.Metadata ?? picture.Metadata }, cancellationToken);
    }

    /// <summary>Encodes a picture to a stream. Nothing is written unless encoding succeeds.</summary>
    /// <param name="output">Where the .mlic file goes.</param>
    /// <inheritdoc cref="Encode"/>
    public void EncodeTo(
        Stream output,
        ReadOnlySpan<byte> pixels,
        PixelLayout layout,
        EncodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(output);
        output.Write(Encode(pixels, layout, options, cancellationToken));
    }

    /// <summary>Encodes a picture on a pool thread, and writes it to a stream with no blocking I/O.</summary>
    /// <inheritdoc cref="EncodeTo"/>
    public async Task EncodeToAsync(
        Stream output,
        ReadOnlyMemory<byte> pixels,
        PixelLayout layout,
        EncodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(output);
        byte[] file = await Turns
            .RunAsync(Limits.PaddedPixels(layout), () => Encode(pixels.Span, layout, options, cancellationToken), cancellationToken)
            .ConfigureAwait(false);
        await output.WriteAsync(file, cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Decodes a picture, in its own pixel format. The pixels are the same on every machine and device.</summary>
    /// <param name="data">The bytes of a .mlic file.</param>
    /// <param name="options">Null decodes the whole picture.</param>
    /// <param name="cancellationToken">Checked between kernels.</param>
    /// <exception cref="MlicException">The stream is cut, damaged, too new, over a limit, or for another model.</exception>
    public MlicPicture Decode(ReadOnlySpan<byte> data, DecodeOptions? options = null, CancellationToken cancellationToken = default)
    {
        options ??= DefaultDecoding;
        FileHeader header = PictureDecoder.Admit(Options, data, options);
        return Decode(
            header,
            data,
            [],
            (session, input, _) => PictureDecoder.Decode(session, header, input, options, Threads),
            cancellationToken
        );
    }

    /// <summary>
    /// Decodes a picture from a stream, which is read from its position and left after the picture's last byte. If it can seek, only what a
    /// scale or a region needs is read.
    /// </summary>
    /// <param name="input">A .mlic file.</param>
    /// <inheritdoc cref="Decode(ReadOnlySpan{byte}, DecodeOptions?, CancellationToken)"/>
    public MlicPicture DecodeFrom(Stream input, DecodeOptions? options = null, CancellationToken cancellationToken = default) =>
        Decode(FileInput.ReadFile(input, Options, options ?? DefaultDecoding).Span, options, cancellationToken);

    /// <summary>Reads a picture's bytes from a stream with no blocking I/O, and decodes them on a pool thread.</summary>
    /// <inheritdoc cref="DecodeFrom"/>
    public async Task<MlicPicture> DecodeFromAsync(
        Stream input,
        DecodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ReadOnlyMemory<byte> file = await FileInput
            .ReadFileAsync(input, Options, options ?? DefaultDecoding, cancellationToken)
            .ConfigureAwait(false);
        long pixels = Limits.PaddedPixels(FileHeader.Read(file.Span, Options.MaxMetadataBytes).Layout);
        return await Turns.RunAsync(pixels, () => Decode(file.Span, options, cancellationToken), cancellationToken).ConfigureAwait(false);
    }

    /// <summary>Decodes a picture into the caller's buffer, in any pixel format. Padding between rows is left alone.</summary>
    /// <param name="pixels">The buffer. After an exception its contents are undefined.</param>
    /// <param name="layout">
    /// How to lay the pixels out. Its size must be the picture's: see <see cref="Identify(ReadOnlySpan{byte})"/>, and <see
    /// cref="MlicInfo.LayoutFor"/> for a scale or a region.
    /// </param>
    /// <returns>The number of slices decoded.</returns>
    /// <inheritdoc cref="Decode(ReadOnlySpan{byte}, DecodeOptions?, CancellationToken)"/>
    public int DecodeInto(
        ReadOnlySpan<byte> data,
        Span<byte> pixels,
        PixelLayout layout,
        DecodeOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        options ??= DefaultDecoding;
        FileHeader header = Admit(data, pixels.Length, layout, options);
        return Decode(header, data, pixels, Into, cancellationToken);

        int Into(Session session, ReadOnlySpan<byte> input, Span<byte> output)
        {
            var content = PictureDecoder.Read(session, header, input, options);
            return Pinned.Lend(output, lent => Renderer.Render(content, lent, layout, Threads));
        }
    }

    /// <summary>Frees the weights, the device and the worker threads, once the calls that are running have ended.</summary>
    public void Dispose() => Engine.Dispose();

    /// <summary>
    /// Starts any GPU, packs the weights of the model that encodes and codes a tiny picture, so that no later call waits for those or for
    /// the kernels to be compiled.
    /// </summary>
    public void Prepare() =>
        Engine.Run(
            null,
            double.PositiveInfinity,
            [],
            [],
            (session, _, _) =>
            {
                ModelTrial.Rehearse(session);
                return 0;
            },
            default
        );

    /// <summary>A session for work that is neither encoding nor decoding. It starts no GPU, and outlives none.</summary>
    internal Engine.Lease Rent(CancellationToken cancellation = default) => Engine.Rent(null, pixels: 0, cancellation);

    /// <summary>Checks the arguments of an encode from a buffer of so many bytes.</summary>
    internal EncodeOptions Admit(long pixels, PixelLayout layout, EncodeOptions? options)
    {
        options ??= DefaultEncoding;
        CheckBuffer(pixels, layout);
        PictureEncoder.Validate(options);
        if (options.Metadata?.IsValid == false)
            throw new ArgumentException("The metadata has a null in a list, or a resolution that is not positive.", nameof(options));
        Limits.CheckPixels(layout.Width, layout.Height, Options.MaxPixels);
        return options.Metadata?.ByteCount > Options.MaxMetadataBytes
            ? throw new MlicException(
                MlicError.LimitExceeded,
                $"its metadata is larger than the limit of {Options.MaxMetadataBytes} bytes; strip it"
            )
            : options;
    }

    /// <summary>Checks the arguments of a decode into a buffer of so many bytes.</summary>
    internal FileHeader Admit(ReadOnlySpan<byte> data, long pixels, PixelLayout layout, DecodeOptions options)
    {
        CheckBuffer(pixels, layout);
        FileHeader header = PictureDecoder.Admit(Options, data, options);
        PixelLayout given = Framing.Of(header.Layout, options).Layout(layout.Format);
        return (layout.Width, layout.Height) == (given.Width, given.Height)
            ? header
            : throw new ArgumentException($"The picture is {given.Width}x{given.Height}.", nameof(layout));
    }

    /// <summary>A stream with no base needs no particular model, and no GPU.</summary>
    private T Decode<T>(FileHeader header, ReadOnlySpan<byte> data, Span<byte> pixels, Work<T> work, CancellationToken cancellation)
    {
        using Turns.Turn? turn = Turns.Take(Limits.PaddedPixels(header.Layout), cancellation);
        string? model = header.Base.IsEmpty ? null : header.ModelName;
        return Engine.Run(model, (double)header.Base.Width * header.Base.Height, data, pixels, work, cancellation);
    }

    /// <summary>On a GPU, how many pictures of a size may be in flight together. Null on the CPU.</summary>
    internal int? PicturesOnDevice(long pixels) =>
        Engine.Devices.Kernels is { Granularity.RunsAhead: true } gpu ? gpu.PicturesAtOnce(pixels) : null;

    private Turns OpenTurns() =>
        new(
            Options.MemoryBudget > 0 ? Options.MemoryBudget : GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4,
            pixels => PicturesOnDevice(pixels) ?? Math.Max(Environment.ProcessorCount, Threads)
        );

    internal static void CheckBuffer(long pixels, PixelLayout layout)
    {
        if (layout == default)
            throw new ArgumentException("The layout is empty.", nameof(layout));
        if (pixels < layout.ByteCount)
            throw new ArgumentException($"The layout needs {layout.ByteCount} bytes, and the buffer has {pixels}.", nameof(pixels));
    }
}
