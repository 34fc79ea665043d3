using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Imaging;
using Mlic.Native.Imaging.Ssimulacra;
using Mlic.Native.Latent;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Encoder;

/// <summary>How much of what a base gives is synthesised and measured.</summary>
internal enum Check
{
    /// <summary>The blocks in which the model might fail, or the layer do better.</summary>
    Suspects,

    All,
}

/// <summary>One kind of file that a picture can become, with a real file for each operating point in its range.</summary>
internal interface ICandidate
{
    /// <summary>The steps between which its files differ. They are equal if it has only one file.</summary>
    (double Finest, double Coarsest) Range { get; }

    /// <param name="mostBytes">Above this the candidate may give up, and return null.</param>
    Draft? At(OperatingPoint point, Check check, long mostBytes = long.MaxValue);
}

/// <summary>A candidate whose files stand or fall by their base, which effort can improve.</summary>
internal interface ITransformCandidate : ICandidate
{
    BaseCoder Coder { get; }

    /// <summary>The same kind of file, from other latents than the analysis gives.</summary>
    ITransformCandidate From(Func<Step, Latents> source);
}

/// <summary>A real file, with what was measured of it.</summary>
/// <param name="Error">The sum of squares over the blocks that were checked, in the picture's levels.</param>
internal sealed record Draft(ICandidate Candidate, OperatingPoint Point, byte[] File, double Error)
{
    private double? scored,
        visible;

    public Check Checked { get; init; } = Check.All;

    /// <summary>Whether every block is as good as its operating point promises.</summary>
    public bool HoldsFloor { get; init; } = true;

    public CodedBase? Base { get; init; }

    public CodedLayer? Layer { get; init; }

    /// <summary>In SSIMULACRA2.</summary>
    public double Score => Ssimulacra2.Score(scored ??= Measure(Ssimulacra2.Sum));

    /// <summary>
    /// What the encoder keeps small, in the units of <see cref="Error"/>. SSIMULACRA2 has no figure for a few blocks, so a file that is
    /// checked only in those has its squared error.
    /// </summary>
    public double Distortion =>
        Point.Job is { IsVisual: true } job && Checked == Check.All
            ? VisualError.OfSquares * Error + VisualError.OfSum * Visible * job.Samples * Math.Pow(job.White / 255.0, 2)
            : Error;

    public double Psnr
    {
        get
        {
            System.Diagnostics.Debug.Assert(Checked == Check.All, "A PSNR is of the whole picture.");
            return Point.Job.Psnr(Error);
        }
    }

    private double Visible => visible ??= Measure(VisualError.Sum);

    /// <summary>This file with all its blocks measured.</summary>
    public Draft WhollyChecked() => Checked == Check.All ? this : Candidate.At(Point, Check.All)!;

    private double Measure(ErrorSum sum) => Error == 0 ? 0 : Point.Job.Measure(this, sum);
}
