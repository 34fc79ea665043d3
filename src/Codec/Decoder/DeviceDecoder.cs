using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Decoder;

/// <summary>Decodes a picture into a GPU's memory.</summary>
internal static class DeviceDecoder
{
    /// <summary>Whether the pixels come from the learned transform alone, and need no more work after it.</summary>
    public static bool CanDecode(FileHeader header, PixelLayout layout, DecodeOptions options) =>
        header.Parts is null && !ScreenFormats.NeedsConversion(layout) && Framing.Of(header.Layout, options).IsAllOf(header.Layout);

    /// <summary>Returns the slices decoded, once the pixels are there.</summary>
    public static int Decode(
        Session session,
        FileHeader header,
        ReadOnlySpan<byte> data,
        Storage storage,
        long start,
        PixelLayout layout,
        DecodeOptions options,
        int threads
    )
    {
        Content content = PictureDecoder.Read(session, header, data, options);
        var pixels = new DevicePixels(session, storage, start, layout) { IsGray = header.Layout.Format.IsGray() };
        if (layout.Format.HasAlpha())
        {
            Raster alpha = pixels.BlankAlpha();
            new AlphaPlane(header, header.Bounds).Expand(new(alpha), new Crew(threads, session.Executor.Cancellation));
            pixels.UploadAlpha(alpha);
        }
        content.Synthesis.Run(content.Latent!.Shape, content.Latent, layout.Height, pixels);
        session.Executor.Kernels.Synchronize();
        return content.Slices;
    }
}
