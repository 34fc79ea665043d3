using Mlic.Native.Decoder;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

/// <summary>Encodes and decodes pictures that lie in a GPU's memory.</summary>
internal static class DeviceCoder
{
    /// <summary>Whether an encode needs no look at the pixels from the host.</summary>
    public static bool CanEncode(EncodeOptions options) => options is { Effort: 0, TargetPsnr: null, Bound: null };

    /// <summary>The learned transform takes the whole picture, since the host does not see it.</summary>
    public static byte[] Encode(Session session, Storage storage, long start, PixelLayout layout, EncodeOptions options, int threads)
    {
        var progress = new ProgressRange(options.Progress);
        var pixels = new DevicePixels(session, storage, start, layout) { Progress = progress.Part(0, 0.5) };
        FileHeader header = PictureEncoder.Header(session.Model, layout, options);
        if (layout.Format.HasAlpha())
            header = header with { Alpha = AlphaPlane.Compress(pixels.DownloadAlpha(), new Crew(threads, session.Executor.Cancellation)) };
        var coder = new TrialCoder(session, new Raster(default, layout, layout.Format.Peak()), header);
        var plain = new Candidate(session.Analyse(layout, header.Step, pixels), default, header.Step);
        Tensor Analyse(Step step) => session.Analyse(layout, step, new DevicePixels(session, storage, start, layout));
        Trial trial = Target.Of(options, layout) is { } target
            ? target.Best([target.Search(coder, plain, Analyse)], layout)
            : coder.Try(plain, measureError: false, progress.Part(0.5, 1));
        progress.Report(1, 1);
        return trial.File;
    }

    /// <summary>Whether a stream's colours come from the learned transform alone.</summary>
    public static bool CanDecode(FileHeader header) => header.Parts is null;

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
        PictureDecoder.Content content = PictureDecoder.Read(session, header, data, options);
        var pixels = new DevicePixels(session, storage, start, layout)
        {
            IsGray = header.Layout.Format.IsGray(),
            Progress = content.SynthesisProgress,
        };
        if (layout.Format.HasAlpha())
        {
            Raster alpha = pixels.BlankAlpha();
            AlphaPlane.Expand(header, alpha, new Crew(threads, session.Executor.Cancellation));
            pixels.UploadAlpha(alpha);
        }
        session.Synthesise(content.Latent, header.Step, layout.Height, pixels);
        session.Executor.Kernels.Synchronize();
        return content.Slices;
    }
}
