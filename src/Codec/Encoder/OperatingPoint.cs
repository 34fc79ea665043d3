using Mlic.Native.Models;

namespace Mlic.Native.Encoder;

/// <summary>
/// A place on the scale from small files to exact ones. It sets the one λ by which every part of a file trades error for bits, and the
/// floor for any block.
/// </summary>
/// <param name="Step">That of a quality, on a scale that goes on beyond the model's own at both ends.</param>
internal readonly record struct OperatingPoint(EncodingJob Job, double Step)
{
    /// <summary>
    /// The least PSNR of a block, in decibels, at some qualities. At each it lies a little under the worst block of ordinary photos with
    /// the built-in models, so that only a failure falls through it.
    /// </summary>
    private static readonly (double Quality, double Psnr)[] Floors = [(0, 13), (80, 25), (100, 27)];

    /// <summary>The model's nearest step. If hot pixels widen the picture's range, it is finer by as much.</summary>
    public Step BaseStep
    {
        get
        {
            Model model = Job.Session.Model;
            double step = Job.IsRaw ? Step : Math.Clamp(Step, model.FinestStep, model.CoarsestStep);
            return Kernels.Operators.Step.Nearest(step * Job.White / Job.Picture.Peak);
        }
    }

    /// <summary>λ: the bits that one squared level of error in one sample is worth.</summary>
    public double Price => Lambda.Of(Job.Session) * Math.Pow(byte.MaxValue / (Job.White * Step), 2) / Job.Picture.Layout.Format.Colours();

    /// <summary>The largest mean squared error that a block may have, in the picture's levels.</summary>
    public double MostError => ErrorAt(Floor(Job.Session.Model.QualityAt(Step)));

    /// <summary>The same at the built-in models' default quality.</summary>
    public double UsualMostError => ErrorAt(Floors[1].Psnr);

    public static double Floor(double quality)
    {
        quality = Math.Clamp(quality, Floors[0].Quality, Floors[^1].Quality);
        int upper = 1;
        while (Floors[upper].Quality < quality)
            upper++;
        (double Quality, double Psnr) lower = Floors[upper - 1];
        return double.Lerp(lower.Psnr, Floors[upper].Psnr, (quality - lower.Quality) / (Floors[upper].Quality - lower.Quality));
    }

    /// <summary>In bits.</summary>
    /// <param name="error">A sum of squares in the picture's levels.</param>
    public double Cost(long bytes, double error) => 8.0 * bytes + (error == 0 ? 0 : Price * error);

    private double ErrorAt(double psnr) => Math.Pow(Job.White, 2) * Math.Pow(10, -psnr / 10);
}
