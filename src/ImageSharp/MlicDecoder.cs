using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Formats;
using SixLabors.ImageSharp.Metadata;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.ImageSharp;

/// <summary>
/// Reads .mlic files. A bad one throws ImageSharp's <see cref="InvalidImageContentException"/>, around the <see cref="MlicException"/>.
/// </summary>
public sealed class MlicDecoder : IImageDecoder, IImageInfoDetector
{
    /// <summary>Null is the built-in models.</summary>
    public MlicCodec? Codec { get; init; }

    /// <summary>Null decodes the whole picture.</summary>
    public DecodeOptions? Options { get; init; }

    /// <inheritdoc/>
    public Image Decode(Configuration configuration, Stream stream, CancellationToken cancellationToken) =>
        ImageConversion.ToImage(
            Guard(() => (Codec ?? MlicFormat.DefaultCodec).DecodeFrom(stream, Options, cancellationToken)),
            configuration
        );

    /// <inheritdoc/>
    public Image<TPixel> Decode<TPixel>(Configuration configuration, Stream stream, CancellationToken cancellationToken)
        where TPixel : unmanaged, IPixel<TPixel>
    {
        Image image = Decode(configuration, stream, cancellationToken);
        if (image is Image<TPixel> wanted)
            return wanted;
        using (image)
            return image.CloneAs<TPixel>();
    }

    /// <inheritdoc/>
    public IImageInfo Identify(Configuration configuration, Stream stream, CancellationToken cancellationToken)
    {
        MlicInfo info = Guard(() => MlicCodec.Identify(stream));

        // Only ImageSharp can make its metadata and pixel type objects, so they come from a picture of one pixel.
        var layout = new PixelLayout(1, 1, info.Layout.Format);
        using Image sample = ImageConversion.ToImage(new MlicPicture(new byte[layout.ByteCount], layout, info.Metadata), configuration);
        return new Info(info.Layout.Width, info.Layout.Height, sample.PixelType, sample.Metadata);
    }

    private static T Guard<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (MlicException error)
        {
            throw new InvalidImageContentException($"The .mlic stream cannot be read: {error.Message}.", error);
        }
    }

    private sealed record Info(int Width, int Height, PixelTypeInfo PixelType, ImageMetadata Metadata) : IImageInfo;
}
