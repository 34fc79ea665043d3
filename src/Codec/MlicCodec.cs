using System.Collections.Concurrent;
using Mlic.Native.Container;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Pipeline;

namespace Mlic.Native;

/// <summary>
/// Encodes and decodes pictures with one model on one device. It is safe to share between threads, and worth keeping: the
/// first calls pack the weights, and later ones reuse their memory.
/// </summary>
public sealed class MlicCodec : IDisposable
{
    /// <summary>A call that needed more memory than this gives it back, so that one huge picture is not paid for ever after.</summary>
    private const long RetainedBytes = 512L << 20;

    private static readonly EncodeOptions DefaultEncoding = new();
    private static readonly DecodeOptions DefaultDecoding = new();

    private readonly ConcurrentStack<Session> idle = new();
    private readonly Lock lifetime = new();
    private int users = 1;
    private bool disposed;

    /// <summary>Opens the model and the device.</summary>
    /// <param name="options">Null is the built-in model on the best device.</param>
    /// <exception cref="MlicException">The model file is invalid, or the device is unavailable.</exception>
    /// <exception cref="IOException">The model file cannot be opened.</exception>
    public MlicCodec(MlicCodecOptions? options = null)
    {
        Options = options ?? new();
        if (Options.Threads is < 0 or > 1024 || Options.MaxPixels <= 0 || Options.MaxMetadataBytes < 0 || !Enum.IsDefined(Options.Device))
            throw new ArgumentOutOfRangeException(
                nameof(options),
                "Threads run from 0 to 1024, limits are positive, and the device is one of those listed."
            );
        (Kernels, DeviceNote) = Backends.Open(Options.Device, Threads);
        try
        {
            Model = Model.Open(Options.ModelPath);
        }
        catch
        {
            Kernels.Dispose();
            throw;
        }
    }

    /// <summary>Takes over a model and a back end.</summary>
    internal MlicCodec(Model model, IKernels kernels, MlicCodecOptions? options = null) =>
        (Model, Kernels, Options) = (model, kernels, options ?? new());

    /// <summary>
    /// Sixteen hexadecimal digits that identify the model's weights. A stream decodes only with the model that encoded it.
    /// </summary>
    public string ModelId => Model.Id;

    /// <summary>The device in use, for people to read.</summary>
    public string DeviceName => Kernels.Name;

    /// <summary>Why <see cref="MlicDevice.Auto"/> passed over a GPU driver that it found; otherwise null.</summary>
    public string? DeviceNote { get; }

    internal Model Model { get; }

    internal IKernels Kernels { get; }

    internal MlicCodecOptions Options { get; }

    internal int Threads => Options.Threads == 0 ? Environment.ProcessorCount : Options.Threads;

    /// <summary>Watches every launch, for profiles and traces.</summary>
    internal ILaunchObserver? Observer { get; set; }

    /// <summary>Reads a stream's header without decoding it, or needing its model.</summary>
    /// <param name="data">The stream, or any part of it that holds the header and metadata.</param>
    /// <exception cref="MlicException">The header is absent, cut, damaged or too new.</exception>
    public static MlicInfo Identify(ReadOnlySpan<byte> data) => StreamHeader.Read(data, int.MaxValue).ToInfo();

    /// <inheritdoc cref="Identify(ReadOnlySpan{byte})"/>
    /// <param name="input">Read from its position, and only as far as the header reaches.</param>
    public static MlicInfo Identify(Stream input) => Identify(StreamInput.ReadHeader(input));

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
        options ??= DefaultEncoding;
        CheckBuffer(pixels, layout);
        PictureEncoder.Validate(options);
        Limits.CheckPixels(layout.Width, layout.Height, Options.MaxPixels);
        if (options.Metadata?.ByteCount > Options.MaxMetadataBytes)
            throw new MlicException(
                MlicError.LimitExceeded,
                $"its metadata is larger than the limit of {Options.MaxMetadataBytes} bytes; strip it"
            );

        using Lease lease = Rent(cancellationToken);
        try
        {
            return PictureEncoder.Encode(lease.Session, new PixelView(pixels, layout), options, Threads);
        }
        catch (Exception error) when (Translate(error) is { } ours)
        {
            throw ours;
        }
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

    /// <summary>Decodes a picture, in its own pixel format. The pixels are the same on every machine and device.</summary>
    /// <param name="data">The bytes of a .mlic file.</param>
    /// <param name="options">Null decodes the whole picture.</param>
    /// <param name="cancellationToken">Checked between kernels.</param>
    /// <exception cref="MlicException">The stream is cut, damaged, too new, over a limit, or for another model.</exception>
    public MlicPicture Decode(ReadOnlySpan<byte> data, DecodeOptions? options = null, CancellationToken cancellationToken = default)
    {
        options ??= DefaultDecoding;
        StreamHeader header = PictureDecoder.Admit(Model, Options, data, options);
        using Lease lease = Rent(cancellationToken);
        try
        {
            return PictureDecoder.Decode(lease.Session, header, data, options);
        }
        catch (Exception error) when (Translate(error) is { } ours)
        {
            throw ours;
        }
    }

    /// <summary>Decodes a picture from a stream, which is read from its position to the picture's last byte and no further.</summary>
    /// <param name="input">A .mlic file.</param>
    /// <inheritdoc cref="Decode(ReadOnlySpan{byte}, DecodeOptions?, CancellationToken)"/>
    public MlicPicture DecodeFrom(Stream input, DecodeOptions? options = null, CancellationToken cancellationToken = default) =>
        Decode(StreamInput.ReadFile(input, Options), options, cancellationToken);

    /// <summary>Decodes a picture into the caller's buffer, in any pixel format. Padding between rows is left alone.</summary>
    /// <param name="pixels">The buffer. After an exception its contents are undefined.</param>
    /// <param name="layout">
    /// How to lay the pixels out. Its size must be the picture's: see <see cref="Identify(ReadOnlySpan{byte})"/>.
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
        CheckBuffer(pixels, layout);
        StreamHeader header = PictureDecoder.Admit(Model, Options, data, options);
        if ((layout.Width, layout.Height) != (header.Layout.Width, header.Layout.Height))
            throw new ArgumentException($"The picture is {header.Layout.Width}x{header.Layout.Height}.", nameof(layout));
        using Lease lease = Rent(cancellationToken);
        try
        {
            (Tensor latent, int slices) = PictureDecoder.ReadLatent(lease.Session, header, data, options);
            PictureDecoder.Render(lease.Session, header, latent, pixels, layout, options);
            return slices;
        }
        catch (Exception error) when (Translate(error) is { } ours)
        {
            throw ours;
        }
    }

    /// <summary>Frees the weights and the device, once the calls that are running have ended.</summary>
    public void Dispose()
    {
        lock (lifetime)
        {
            if (disposed)
                return;
            disposed = true;
        }
        Leave();
    }

    /// <summary>Packs every weight now, so that no later call is timed with that work.</summary>
    internal void Prepare() => Model.Prepare(Kernels);

    internal Lease Rent(CancellationToken cancellation = default)
    {
        lock (lifetime)
        {
            ObjectDisposedException.ThrowIf(disposed, this);
            users++;
        }
        Session session = idle.TryPop(out Session? kept) ? kept : new Session(Model, Kernels);
        (session.Executor.Cancellation, session.Executor.Observer) = (cancellation, Observer);
        return new Lease(this, session);
    }

    /// <summary>Weights are read, and devices fail, deep inside a call.</summary>
    private static MlicException? Translate(Exception error) =>
        error switch
        {
            InvalidDataException invalid => Model.Invalid(invalid),
            DeviceException => new MlicException(
                MlicError.DeviceUnavailable,
                $"{error.Message}; use the CPU, which gives the same pixels",
                error
            ),
            _ => null,
        };

    private static void CheckBuffer(ReadOnlySpan<byte> pixels, PixelLayout layout)
    {
        if (layout == default)
            throw new ArgumentException("The layout is empty.", nameof(layout));
        if (pixels.Length < layout.ByteCount)
            throw new ArgumentException($"The layout needs {layout.ByteCount} bytes, and the buffer has {pixels.Length}.", nameof(pixels));
    }

    /// <summary>The codec counts as its own first user, so the last to leave frees everything.</summary>
    private void Leave()
    {
        lock (lifetime)
        {
            if (--users > 0)
                return;
        }
        while (idle.TryPop(out Session? session))
            session.Dispose();
        Kernels.Dispose();
        Model.Dispose();
    }

    /// <summary>A session for the length of one call.</summary>
    internal readonly struct Lease(MlicCodec codec, Session session) : IDisposable
    {
        public Session Session { get; } = session;

        public void Dispose()
        {
            Session.Executor.Release(0, default);
            if (Session.Executor.PooledBytes > RetainedBytes)
                Session.Dispose();
            else
                codec.idle.Push(Session);
            codec.Leave();
        }
    }
}
