using Mlic.Native.Decoder;
using Mlic.Native.Encoder;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;

namespace Mlic.Native.Conversion;

/// <summary>How a model codes a real photo at the step that a checkpoint was trained for, in a real file.</summary>
internal readonly record struct PhotoCheck(double BitsPerPixel, double Psnr)
{
    /// <summary>What is wrong and why it may be, or null.</summary>
    public string? Warning =>
        Psnr >= LeastPsnr
            ? null
            : FormattableString.Invariant(
                $"this is not a working codec: the test photo has {Psnr:F1} dB at {BitsPerPixel:F2} bpp, not {LeastPsnr:F0} or more. "
            )
                + "Likely causes: weights from before the authors corrected their code in August 2023; "
                + "another model with the same tensors, such as CompressAI's MLIC+ or a fork with changed layers; "
                + "a checkpoint from early in training, or from a run that diverged";

    /// <summary>
    /// A line 5 dB under the first built-in model's curve for this photo, which leaves room for models that were trained for MS-SSIM.
    /// </summary>
    private double LeastPsnr => Math.Clamp(32 + 3.2 * Math.Log2(BitsPerPixel), 20, 38);

    public static PhotoCheck Run(Session session)
    {
        MlicPicture photo = TestPhoto.Load();
        var scope = new Scope(session.Executor);
        byte[] file = PictureEncoder.Encode(session, new PixelView(photo.Pixels, photo.Layout), new() { Step = 1 }, threads: 1);
        MlicPicture decoded = PictureDecoder.Decode(session, PictureDecoder.Admit(new(), file, new()), file, new());
        scope.End();
        return new PhotoCheck(8.0 * file.Length / photo.Layout.PixelCount, Fidelity.Psnr(photo, decoded));
    }
}
