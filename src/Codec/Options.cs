namespace Mlic.Native;

/// <summary>Where the kernels run. A stream decodes to the same pixels on all of them.</summary>
public enum MlicDevice
{
    /// <summary>
    /// The CPU, until there has been enough work to pay for starting a GPU; then a GPU, if one passes a known-answer test. Should that
    /// fail, the CPU takes over, in mid-call if need be.
    /// </summary>
    Auto,

    /// <summary>The CPU's widest vectors.</summary>
    Cpu,

    /// <summary>An NVIDIA GPU.</summary>
    Cuda,

    /// <summary>An OpenCL 2.0 device.</summary>
    OpenCL,
}

/// <summary>What a <see cref="MlicCodec"/> is made from.</summary>
public sealed record MlicCodecOptions
{
    /// <summary>
    /// A .mlicw file to use in place of the built-in models, which stays open while the codec lives; or a folder to use beside them.
    /// A built-in model's id may stand for its file.
    /// </summary>
    public string? ModelPath { get; init; }

    /// <summary>Models to use beside the built-in ones. A stream is decoded by the one that it names, and the first one encodes.</summary>
    public IReadOnlyList<MlicModel>? Models { get; init; }

    /// <summary>Where the kernels run.</summary>
    public MlicDevice Device { get; init; }

    /// <summary>CPU threads for one call, or 0 for one on each processor.</summary>
    public int Threads { get; init; }

    /// <summary>
    /// The most pixels in a picture. The default is 210 million, just above the largest cameras. Sides count as rounded up to multiples of
    /// 64, as they are coded.
    /// </summary>
    public long MaxPixels { get; init; } = 210_000_000;

    /// <summary>
    /// The bytes that the calls under way may need together, by an estimate from their pixels; further calls wait their turn. A call that
    /// needs more than all of it runs alone. The default, 0, is a quarter of the memory that the process may use.
    /// </summary>
    public long MemoryBudget { get; init; }

    /// <summary>The most bytes of metadata in a picture, 16 MiB by default.</summary>
    public int MaxMetadataBytes { get; init; } = 16 << 20;
}

/// <summary>
/// How to encode. Set at most one of the quality, the step and the targets; with none, the model's default quality holds. The
/// encoder gives each region to the learned transform or to the pixel layer, whichever is better there.
/// </summary>
public sealed record EncodeOptions
{
    /// <summary>The least <see cref="Step"/> that a file can hold.</summary>
    public const double FinestStep = Kernels.Operators.Step.Finest;

    /// <summary>The greatest <see cref="Step"/> that a file can hold.</summary>
    public const double CoarsestStep = Kernels.Operators.Step.Coarsest;

    /// <summary>From 0, the smallest file, to 100, the best picture.</summary>
    public double? Quality { get; init; }

    /// <summary>
    /// The quantisation step itself, from 1/64 to 256. A converted checkpoint was trained for 1. The learned transform then takes all of
    /// the picture, and nothing is mended. A step too fine for the model is <see cref="MlicError.TargetOutOfReach"/>.
    /// </summary>
    public double? Step { get; init; }

    /// <summary>Makes the best file of at most this many bytes.</summary>
    public long? TargetBytes { get; init; }

    /// <summary>Makes the best file of at most this many bits for each pixel.</summary>
    public double? TargetBitsPerPixel { get; init; }

    /// <summary>Makes the smallest file with at least this PSNR, in decibels.</summary>
    public double? TargetPsnr { get; init; }

    /// <summary>
    /// Makes the smallest file with at least this SSIMULACRA2 score, up to 100. 70 is good, and 90 about visually lossless. The samples are
    /// taken for sRGB.
    /// </summary>
    public double? TargetSsimulacra2 { get; init; }

    /// <summary>
    /// Whether every sample comes back as it is, also under alpha 0. With a quality or a step, the file starts with a preview at that.
    /// </summary>
    public bool Lossless { get; init; }

    /// <summary>Like <see cref="Lossless"/>, but a colour sample may be off by this many of its own levels. Alpha stays exact.</summary>
    public int? MaxError { get; init; }

    /// <summary>From 0, a single pass, to 9. More effort takes longer and makes a better file; decoding is unaffected.</summary>
    public int Effort { get; init; }

    /// <summary>Which of the codec's models to use. Null is <see cref="MlicCodec.ModelId"/>.</summary>
    public string? ModelId { get; init; }

    /// <summary>Metadata to carry with the picture.</summary>
    public MlicMetadata? Metadata { get; init; }

    /// <summary>Told the share of the work that is done, from 0 to 1, on the thread that does it.</summary>
    public IProgress<double>? Progress { get; init; }

    /// <summary>For a base of some size, the regions and lanes to use in place of those that its bytes can afford.</summary>
    internal Func<System.Drawing.Size, Latent.RegionPlan>? Plan { get; init; }

    /// <summary>The tiles to use in place of the fastest.</summary>
    internal TileChoice? Tiles { get; init; }

    internal int? Bound => Lossless ? 0 : MaxError;
}

/// <summary>How to decode.</summary>
public sealed record DecodeOptions
{
    /// <summary>Gives a picture that is 1, 2, 4, 8 or 16 times smaller each way, with its sides rounded up.</summary>
    public int Downscale { get; init; } = 1;

    /// <summary>
    /// Gives only this part, which must lie within the picture. It is in the full picture's pixels; with <see cref="Downscale"/>, the
    /// result is every reduced pixel that it touches. Null is all.
    /// </summary>
    public System.Drawing.Rectangle? Region { get; init; }

    /// <summary>
    /// Decodes only this many of the stream's slices, for a coarser picture. A pixel layer is the last. Null decodes all.
    /// </summary>
    public int? Slices { get; init; }

    /// <summary>Decodes the sound slices of a file that is cut or damaged, rather than refusing it. It needs at least one.</summary>
    public bool AllowPartial { get; init; }

    /// <summary>
    /// Runs the last transform in floating point, as the research code does. The pixels are then not bit-exact across machines.
    /// </summary>
    public bool FloatSynthesis { get; init; }

    /// <summary>Told the share of the work that is done, from 0 to 1, on the thread that does it.</summary>
    public IProgress<double>? Progress { get; init; }
}

/// <summary>How to convert a checkpoint.</summary>
public sealed record ConvertOptions
{
    /// <inheritdoc cref="MlicCodecOptions.Threads"/>
    public int Threads { get; init; }
}
