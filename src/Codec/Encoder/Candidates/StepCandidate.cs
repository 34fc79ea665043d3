using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Candidates;

/// <summary>
/// The learned transform alone, at a step that the user names. Nothing is mended, since the point is to see the model itself.
/// </summary>
internal sealed record StepCandidate(EncodingJob Job, BaseCoder Coder) : ITransformCandidate
{
    /// <summary>A step within this share of the model's finest is as good as trained for.</summary>
    private const double Trained = 0.9;

    /// <summary>A finer step must do as well as one this much coarser, and as the model's finest.</summary>
    private const double Coarser = 1.5;

    /// <summary>In decibels. Less than this is chance.</summary>
    private const double Worse = 0.1;

    public (double Finest, double Coarsest) Range => (Job.Start.Step, Job.Start.Step);

    private Func<Step, Latents>? Source { get; init; }

    public ITransformCandidate From(Func<Step, Latents> source) => this with { Source = source };

    /// <exception cref="MlicException">The step is so fine that the model gives a worse picture than at a coarser one.</exception>
    public Draft At(OperatingPoint point, Check check, long mostBytes = long.MaxValue)
    {
        double finest = Job.Session.Model.FinestStep;
        bool isInDoubt = Source is null && point.Step < Trained * finest;
        Draft draft = Measured(point, isInDoubt ? Check.All : check);
        foreach (double other in isInDoubt ? new[] { Math.Min(finest, Coarser * point.Step), finest }.Distinct() : [])
        {
            double better = Job.Psnr(Coder.Code(Coder.Analysed(Step.Nearest(other)), draft.Base!.Measured).Errors.Sum());
            if (draft.Psnr < better - Worse)
                throw new MlicException(
                    MlicError.TargetOutOfReach,
                    FormattableString.Invariant($"step {point.Step:G3} is finer than this model can serve: it gives {draft.Psnr:F1} dB, ")
                        + FormattableString.Invariant($"and step {other:G3} gives {better:F1}; ask for a PSNR or a lossless file instead")
                );
        }
        return draft;
    }

    /// <summary>The file at any step, however poor.</summary>
    public Draft Measured(OperatingPoint point, Check check)
    {
        CodedBase coded = Coder.Code((Source ?? Coder.Analysed)(point.BaseStep), Job.Grid.Map(_ => check == Check.All));
        return new Draft(this, point, Job.Write(coded, null), coded.Errors.Sum()) { Checked = check, Base = coded };
    }
}
