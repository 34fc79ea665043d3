using Mlic.Native.Container;

namespace Mlic.Native.Pipeline;

/// <summary>Encodes and decodes pictures that lie in a GPU's memory.</summary>
internal static class DeviceCoder
{
    /// <summary>Whether an encode needs no look at the pixels from the host.</summary>
    public static bool CanEncode(EncodeOptions options) => options is { Effort: 0, TargetPsnr: null };

    public static byte[] Encode(Session session, Storage storage, long start, PixelLayout layout, EncodeOptions options)
    {
        var progress = new ProgressRange(options.Progress);
        var pixels = new DevicePixels(session, storage, start, layout) { Progress = progress.Part(0, 0.5) };
        StreamHeader header = PictureEncoder.Header(session.Model, layout, options);
        if (layout.Format.HasAlpha())
            header = header with { Alpha = AlphaPlane.Compress(pixels.DownloadAlpha(), pixels.AlphaLayout) };
        Tensor latent = session.Analyse(layout, pixels);
        return PictureEncoder.EncodeLatent(session, new PixelView([], layout), header, latent, options, threads: 1, progress.Part(0.5, 1));
    }

    /// <summary>Returns the slices decoded, once the pixels are there.</summary>
    public static int Decode(
        Session session,
        StreamHeader header,
        ReadOnlySpan<byte> data,
        Storage storage,
        long start,
        PixelLayout layout,
        DecodeOptions options
    )
    {
        (Tensor latent, int slices) = PictureDecoder.ReadLatent(session, header, data, options);
        var pixels = new DevicePixels(session, storage, start, layout)
        {
            IsGray = header.Layout.Format.IsGray(),
            Progress = PictureDecoder.SynthesisProgress(options),
        };
        if (layout.Format.HasAlpha())
        {
            byte[] alpha = Limits.Allocate(pixels.AlphaLayout);
            AlphaPlane.Expand(header, alpha, pixels.AlphaLayout);
            pixels.UploadAlpha(alpha);
        }
        session.Synthesise(latent, layout.Height, pixels);
        session.Executor.Kernels.Synchronize();
        return slices;
    }
}
