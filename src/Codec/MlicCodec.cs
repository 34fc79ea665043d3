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
    private static readonly EncodeOptions DefaultEncoding = new();
    private static readonly DecodeOptions DefaultDecoding = new();

    private readonly DeviceSwitch devices;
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
        Model = Model.Open(Options.ModelPath);
        try
        {
            devices = DeviceSwitch.Open(Model, Options.Device, Threads);
        }
        catch
        {
            Model.Dispose();
            throw;
        }
    }

    /// <summary>Takes over a model and a back end.</summary>
    internal MlicCodec(Model model, IKernels kernels, MlicCodecOptions? options = null, GpuStart? start = null)
    {
        (Model, Options) = (model, options ?? new());
        devices = new DeviceSwitch(model, kernels, Threads, start);
    }

    /// <summary>
    /// Sixteen hexadecimal digits that identify the model's weights. A stream decodes only with the model that encoded it.
    /// </summary>
    public string ModelId => Model.Id;

    /// <summary>The device in use, for people to read. Under <see cref="MlicDevice.Auto"/> any call may change it.</summary>
    public string DeviceName => devices.Kernels.Name;

    /// <summary>Why <see cref="MlicDevice.Auto"/> passed over a GPU driver that it found, or gave up a GPU; otherwise null.</summary>
    public string? DeviceNote => devices.Note;

    internal Model Model { get; }

    /// <summary>Whether the host is free while the device works, so that calls on several threads overlap.</summary>
    internal bool RunsAhead => devices.Kernels.Granularity.RunsAhead;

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

        return Run(
            layout,
            pixels,
            [],
            (session, input, _) => PictureEncoder.Encode(session, new PixelView(input, layout), options, Threads),
            cancellationToken
        );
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
        return Run(
            header.Layout,
            data,
            [],
            (session, input, _) => PictureDecoder.Decode(session, header, input, options),
            cancellationToken
        );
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
        return Run(layout, data, pixels, Into, cancellationToken);

        int Into(Session session, ReadOnlySpan<byte> input, Span<byte> output)
        {
            (Tensor latent, int slices) = PictureDecoder.ReadLatent(session, header, input, options);
            PictureDecoder.Render(session, header, latent, output, layout, options);
            return slices;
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

    /// <summary>Starts any GPU and packs every weight now, so that no later call is timed with that work.</summary>
    internal void Prepare() =>
        Run(
            double.PositiveInfinity,
            [],
            [],
            (session, _, _) =>
            {
                Model.Prepare(session.Executor.Kernels);
                return 0;
            },
            default
        );

    /// <summary>A session for work that is neither encoding nor decoding. It starts no GPU, and outlives none.</summary>
    internal Lease Rent(CancellationToken cancellation = default)
    {
        Enter();
        return new Lease(this, devices.Enter(pixels: 0), cancellation);
    }

    private T Run<T>(PixelLayout size, ReadOnlySpan<byte> input, Span<byte> output, Work<T> work, CancellationToken cancellation) =>
        Run(size.PixelCount, input, output, work, cancellation);

    /// <summary>Runs a call, and runs it again on the CPU if a GPU that nobody asked for fails it.</summary>
    private T Run<T>(double pixels, ReadOnlySpan<byte> input, Span<byte> output, Work<T> work, CancellationToken cancellation)
    {
        Enter();
        using var lease = new Lease(this, devices.Enter(pixels), cancellation);
        try
        {
            try
            {
                return work(lease.Session, input, output);
            }
            catch (Exception error) when (MayBeTheDevices(error) && devices.EnterInsteadOf(lease.Backend) is { } cpu)
            {
                string failed = lease.Backend.Kernels.Name;
                lease.MoveTo(cpu);
                if (error is DeviceException)
                    devices.GiveUp(error.Message);
                T result = work(lease.Session, input, output);

                // Only now is it known that the stream was not at fault.
                devices.GiveUp($"{failed} miscalculated");
                return result;
            }
        }
        catch (InvalidDataException invalid)
        {
            // Weights are read deep inside a call.
            throw Model.Invalid(invalid);
        }
        catch (DeviceException error)
        {
            throw Backends.Unavailable(error.Message, error);
        }
    }

    /// <summary>A wrong result derails the entropy decoder, or gives it a table index that cannot be.</summary>
    private static bool MayBeTheDevices(Exception error) =>
        error is DeviceException or IndexOutOfRangeException or MlicException { Error: MlicError.Damaged };

    private static void CheckBuffer(ReadOnlySpan<byte> pixels, PixelLayout layout)
    {
        if (layout == default)
            throw new ArgumentException("The layout is empty.", nameof(layout));
        if (pixels.Length < layout.ByteCount)
            throw new ArgumentException($"The layout needs {layout.ByteCount} bytes, and the buffer has {pixels.Length}.", nameof(pixels));
    }

    private void Enter()
    {
        lock (lifetime)
        {
            ObjectDisposedException.ThrowIf(disposed, this);
            users++;
        }
    }

    /// <summary>The codec counts as its own first user, so the last to leave frees everything.</summary>
    private void Leave()
    {
        lock (lifetime)
        {
            if (--users > 0)
                return;
        }
        devices.Dispose();
        Model.Dispose();
    }

    private delegate T Work<T>(Session session, ReadOnlySpan<byte> input, Span<byte> output);

    /// <summary>A back end and a session of it, for the length of one call.</summary>
    internal sealed class Lease(MlicCodec codec, Backend backend, CancellationToken cancellation) : IDisposable
    {
        private Session? session;

        public Backend Backend { get; private set; } = backend;

        public Session Session
        {
            get
            {
                session ??= Backend.Take();
                (session.Executor.Cancellation, session.Executor.Observer) = (cancellation, codec.Observer);
                return session;
            }
        }

        /// <summary>Leaves the back end for another, which has been entered.</summary>
        public void MoveTo(Backend other)
        {
            LeaveBackend();
            (Backend, session) = (other, null);
        }

        public void Dispose()
        {
            LeaveBackend();
            codec.Leave();
        }

        private void LeaveBackend()
        {
            if (session is not null)
                Backend.Return(session);
            Backend.Leave();
        }
    }
}
