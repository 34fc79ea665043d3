using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Imaging.Ssimulacra;

namespace Mlic.Native;

/// <summary>What a stream's header says.</summary>
public sealed class MlicInfo
{
    private readonly FileHeader header;

    internal MlicInfo(FileHeader header) => this.header = header;

    /// <summary>The picture's size and own pixel format, with unpadded rows.</summary>
    public PixelLayout Layout => header.Layout;

    /// <summary>The model that decoding needs: see <see cref="MlicCodec.ModelId"/>.</summary>
    public string ModelId => header.ModelName;

    /// <summary>The quantisation step.</summary>
    public double Step => header.Step.Value;

    /// <summary>The metadata that the stream carries.</summary>
    public MlicMetadata Metadata => header.Metadata;

    /// <summary>The length of the whole stream.</summary>
    public long ByteCount => (long)header.Length + header.PayloadBytes;

    /// <summary>The version of the file's format. This release reads 1 to 3, and writes 3.</summary>
    public int FormatVersion => header.Version;

    /// <summary>How far a sample can be from the original's: 0 in a lossless stream, and null where there is no bound.</summary>
    public int? MaxError => header.Parts?.MaxError;

    /// <summary>
    /// The first bytes of the stream, which hold all that the learned transform gives: see <see cref="DecodeOptions.AllowPartial"/>. It is
    /// 0 if the stream has only a pixel layer.
    /// </summary>
    public long PreviewByteCount => header.Base.IsEmpty ? 0 : (long)header.Length + header.BaseBytes;

    /// <summary>
    /// The bytes that these options' scale and region need, in order, with the header first. To decode them, put each range at its own
    /// offset in a buffer, which may end with the last. What lies between them is never read.
    /// </summary>
    /// <inheritdoc cref="LayoutFor"/>
    public IReadOnlyList<MlicByteRange> RangesFor(DecodeOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        List<MlicByteRange> ranges = [new(0, header.Length)];
        foreach (Chunk chunk in header.Needed(Framing.Of(Layout, options)).Where(chunk => chunk.Length > 0))
        {
            long offset = (long)header.Length + chunk.Start;
            if (offset == ranges[^1].Offset + ranges[^1].Length)
                ranges[^1] = ranges[^1] with { Length = ranges[^1].Length + chunk.Length };
            else
                ranges.Add(new(offset, chunk.Length));
        }
        return ranges;
    }

    /// <summary>The layout of the picture that these options give, with their scale and region.</summary>
    /// <exception cref="ArgumentException">The scale is none of those offered, or the region does not lie within the picture.</exception>
    public PixelLayout LayoutFor(DecodeOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        return Framing.Of(Layout, options).Layout(Layout.Format);
    }
}

/// <summary>Some bytes of a file.</summary>
/// <param name="Offset">That of the first, from the file's start.</param>
/// <param name="Length">How many there are.</param>
public readonly record struct MlicByteRange(long Offset, long Length);

/// <summary>A decoded picture.</summary>
public sealed class MlicPicture
{
    internal MlicPicture(byte[] pixels, PixelLayout layout, MlicMetadata metadata, int slices = 0, int totalSlices = 0) =>
        (Pixels, Layout, Metadata, Slices, TotalSlices) = (pixels, layout, metadata, slices, totalSlices);

    /// <summary>The pixels, which are the caller's to keep.</summary>
    public byte[] Pixels { get; }

    /// <summary>How <see cref="Pixels"/> is laid out.</summary>
    public PixelLayout Layout { get; }

    /// <summary>The metadata that the stream carried.</summary>
    public MlicMetadata Metadata { get; }

    /// <summary>The slices that were decoded: fewer than <see cref="TotalSlices"/> in a progressive or partial decode.</summary>
    public int Slices { get; }

    /// <summary>The slices in the whole stream.</summary>
    public int TotalSlices { get; }

    /// <summary>The 32 hexadecimal digits that <c>mlic verify</c> prints for these pixels, to compare with another machine's.</summary>
    public string ComputeHash() => PixelHash.Of(new PixelView(Pixels, Layout));

    /// <summary>This picture's PSNR in decibels, as <see cref="EncodeOptions.TargetPsnr"/> counts it. An exact match is 100.</summary>
    /// <param name="original">The pixels that were encoded, in this picture's <see cref="Layout"/>.</param>
    public double ComputePsnr(ReadOnlySpan<byte> original) => Fidelity.Psnr(Alike(original), new PixelView(Pixels, Layout));

    /// <summary>
    /// This picture's SSIMULACRA2 score, as <see cref="EncodeOptions.TargetSsimulacra2"/> counts it. An exact match is 100.
    /// </summary>
    /// <inheritdoc cref="ComputePsnr"/>
    public double ComputeSsimulacra2(ReadOnlySpan<byte> original) => Ssimulacra2.Score(Alike(original), new PixelView(Pixels, Layout));

    private PixelView Alike(ReadOnlySpan<byte> original) =>
        original.Length >= Layout.ByteCount
            ? new(original, Layout)
            : throw new ArgumentException($"The layout needs {Layout.ByteCount} bytes.", nameof(original));
}
