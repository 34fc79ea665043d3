using Mlic.Native.Imaging;
using Mlic.Native.Imaging.Ssimulacra;

namespace Mlic.Native;

/// <summary>What a stream's header says.</summary>
public sealed class MlicInfo
{
    internal MlicInfo(PixelLayout layout, string modelId, double step, MlicMetadata metadata, long byteCount) =>
        (Layout, ModelId, Step, Metadata, ByteCount) = (layout, modelId, step, metadata, byteCount);

    /// <summary>The picture's size and own pixel format, with unpadded rows.</summary>
    public PixelLayout Layout { get; }

    /// <summary>The model that decoding needs: see <see cref="MlicCodec.ModelId"/>.</summary>
    public string ModelId { get; }

    /// <summary>The quantisation step.</summary>
    public double Step { get; }

    /// <summary>The metadata that the stream carries.</summary>
    public MlicMetadata Metadata { get; }

    /// <summary>The length of the whole stream.</summary>
    public long ByteCount { get; }

    /// <summary>1 if release 0.1 can read the stream's format, and 2 if it needs the pixel layer or a narrower range of samples.</summary>
    public int FormatVersion { get; internal init; }

    /// <summary>How far a sample can be from the original's: 0 in a lossless stream, and null where there is no bound.</summary>
    public int? MaxError { get; internal init; }

    /// <summary>
    /// The first bytes of the stream, which hold all that the learned transform gives: see <see cref="DecodeOptions.AllowPartial"/>. It is
    /// 0 if the stream has only a pixel layer.
    /// </summary>
    public long PreviewByteCount { get; internal init; }

    /// <summary>The layout of the picture that these options give, with their scale and region.</summary>
    /// <exception cref="ArgumentException">The scale is none of those offered, or the region does not lie within the picture.</exception>
    public PixelLayout LayoutFor(DecodeOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        return Framing.Of(Layout, options).Layout(Layout.Format);
    }
}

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
