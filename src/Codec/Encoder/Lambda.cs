using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;
using Mlic.Native.Models;

namespace Mlic.Native.Encoder;

/// <summary>The λ of a model at step 1, in bits a pixel for each squared 8-bit level of mean error. At step D it is λ / D².</summary>
internal static class Lambda
{
    /// <summary>What the built-in models were trained with.</summary>
    public const double Usual = 0.013;

    /// <summary>The papers' checkpoints lie well within these. Beyond them a model is no working codec, and its slope is noise.</summary>
    private const double Least = 0.0005,
        Most = 0.2;

    /// <summary>The ratio of the two steps whose files give the slope. A small photo's curve is too jagged for a closer pair.</summary>
    private const double Spread = 1.5;

    /// <summary>
    /// A checkpoint has no record of its λ, so any other model's is measured, once, as the slope of its curve on a photo.
    /// </summary>
    public static double Of(Session session) =>
        (session.Model.Lambda ??= new(BuiltInModels.Has(session.Model.Id) ? Usual : Measure(session))).Value;

    public static double Measure(Session session)
    {
        MlicPicture photo = TestPhoto.Load();
        var picture = new Raster(photo.Pixels, photo.Layout, byte.MaxValue);
        var job = new EncodingJob(session, picture, PictureEncoder.Header(session.Model, photo.Layout, new()), new(1, default))
        {
            IsVisual = session.Model.IsVisual,
            IsRaw = true,
        };
        (double Bits, double Error) At(double step)
        {
            var scope = new Scope(session.Executor);
            var candidate = new StepCandidate(job, new BaseCoder(job, Step.Nearest(step)));
            Draft draft = candidate.Measured(job.At(step), Check.All);
            (double, double) point = (8.0 * draft.File.Length / photo.Layout.PixelCount, draft.Distortion / job.Samples);
            scope.End();
            return point;
        }
        (double Bits, double Error) finer = At(1 / Math.Sqrt(Spread)),
            coarser = At(Math.Sqrt(Spread));
        double slope = (finer.Bits - coarser.Bits) / (coarser.Error - finer.Error);
        return slope is > Least and < Most ? slope : Usual;
    }
}
