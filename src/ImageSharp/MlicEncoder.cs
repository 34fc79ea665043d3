using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.ImageSharp;

/// <summary>Writes .mlic files. Grey, alpha and 16-bit samples are kept as the image's pixel type has them.</summary>
public sealed class MlicEncoder : IImageEncoder
{
    /// <summary>Null is the default model.</summary>
    public MlicCodec? Codec { get; init; }

    /// <summary>Null is the model's default quality. Unless they name metadata, the image's own is carried.</summary>
    public EncodeOptions? Options { get; init; }

    /// <inheritdoc/>
    public void Encode<TPixel>(Image<TPixel> image, Stream stream)
        where TPixel : unmanaged, IPixel<TPixel> => stream.Write(ToBytes(image, default));

    /// <inheritdoc/>
    public async Task EncodeAsync<TPixel>(Image<TPixel> image, Stream stream, CancellationToken cancellationToken)
        where TPixel : unmanaged, IPixel<TPixel>
    {
        byte[] bytes = await Task.Run(() => ToBytes(image, cancellationToken), cancellationToken).ConfigureAwait(false);
        await stream.WriteAsync(bytes, cancellationToken).ConfigureAwait(false);
    }

    internal byte[] ToBytes(Image image, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(image);
        if (image.Frames.Count > 1)
            throw new MlicException(MlicError.UnsupportedPicture, $"it has {image.Frames.Count} frames, and .mlic holds one still picture");
        MlicPicture picture = ImageConversion.ToPicture(image);
        EncodeOptions options = (Options ?? new()) with { Metadata = Options?.Metadata ?? picture.Metadata };
        return (Codec ?? MlicFormat.DefaultCodec).Encode(picture.Pixels, picture.Layout, options, cancellation);
    }
}
