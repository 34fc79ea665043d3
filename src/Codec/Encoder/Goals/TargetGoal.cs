using Mlic.Native.Encoder.Candidates;

namespace Mlic.Native.Encoder.Goals;

/// <summary>A figure to reach, and the search for the operating point at which a candidate just reaches it.</summary>
internal abstract class TargetGoal : IGoal
{
    /// <summary>The search stops at this much slack: 0.5% of a size, or 0.02 dB.</summary>
    protected const double CloseEnough = 0.005;

    /// <summary>A result is promised to be this near.</summary>
    private const double Promised = 0.02;

    private const int MostBaseTries = 24;

    /// <summary>A layer's tries are slow, and its size moves in jumps that more of them would not close.</summary>
    private const int MostLayerTries = 10;

    /// <summary>A secant that is flatter than this has met a jump or a plateau, and says nothing.</summary>
    private const double LeastSlope = 0.05;

    /// <summary>What each try must measure to know its slack.</summary>
    protected abstract Check Check { get; }

    /// <summary>1 if slack grows with the step, and -1 if it shrinks.</summary>
    protected abstract int Direction { get; }

    public bool IsMetBy(Draft draft) => Slack(draft) >= 0;

    public bool IsHitBy(Draft draft) => Slack(draft) is >= 0 and <= Promised;

    public abstract bool Prefers(Draft first, Draft second);

    public abstract long MostBytes(Draft? best);

    public abstract bool AsksMoreThan(Draft draft);

    public virtual bool IsUnbeatable(Draft draft) => false;

    public virtual Exception OutOfReach(int smallestBytes) =>
        new System.Diagnostics.UnreachableException("The lossless file meets this goal.");

    public OperatingPoint Aim(Draft draft) =>
        Within(draft.Candidate, draft.Point, draft.Point.Step * Math.Exp(Direction * (CloseEnough - Slack(draft))));

    public Draft? Fit(ICandidate candidate, OperatingPoint start, long mostBytes)
    {
        (double finest, double coarsest) = candidate.Range;
        if (finest == coarsest)
            return candidate.At(start, Check, mostBytes);
        if (candidate is not BaseCandidate)
            return Search(candidate, start, MostLayerTries);

        // A small picture's curve is jagged, and a bracket can close on one of its jumps. A step nearby may then do better.
        Draft nearest = Search(candidate, start, MostBaseTries);
        double jump = nearest.Point.Step;
        for (int n = 2; n < MostBaseTries && !IsHitBy(nearest) && jump > finest && jump < coarsest; n++)
        {
            double beside = jump * Math.Exp((n % 2 == 0 ? 1 : -1) * (n / 2) * CloseEnough / 2);
            nearest = Nearer(nearest, candidate.At(Within(candidate, start, beside), Check)!);
        }
        return nearest;
    }

    /// <summary>By how much a file beats the target, in units of which a step's logarithm moves about one.</summary>
    protected abstract double Slack(Draft draft);

    private static OperatingPoint Within(ICandidate candidate, OperatingPoint point, double step) =>
        point with
        {
            Step = Math.Clamp(step, candidate.Range.Finest, candidate.Range.Coarsest),
        };

    /// <summary>
    /// By secants in the step's logarithm, inside a bracket that only shrinks. Returns the nearest file that meets the target; if none
    /// does, the nearest that does not.
    /// </summary>
    private Draft Search(ICandidate candidate, OperatingPoint start, int mostTries)
    {
        // Slack grows along x. The bracket starts a little wide, so that its ends come out as the range's very steps.
        const double Resolution = 1e-4;
        double first = Direction * (Math.Log(candidate.Range.Finest) - Resolution),
            last = Direction * (Math.Log(candidate.Range.Coarsest) + Resolution),
            low = Math.Min(first, last),
            high = Math.Max(first, last),
            x = Math.Clamp(Direction * Math.Log(start.Step), low, high);
        var tries = new List<(double X, double Slack)>();
        bool IsNew(double at) => tries.TrueForAll(tried => Math.Abs(tried.X - at) > Resolution);
        Draft? nearest = null;
        while (tries.Count < mostTries && IsNew(x))
        {
            Draft draft = candidate.At(Within(candidate, start, Math.Exp(Direction * x)), Check)!;
            double slack = Slack(draft);
            nearest = nearest is null ? draft : Nearer(nearest, draft);
            if (slack is >= 0 and <= CloseEnough)
                break;

            if (slack < 0)
                low = x;
            else
                high = x;
            double slope = tries.Count == 0 ? 0 : (slack - tries[^1].Slack) / (x - tries[^1].X),
                next = Math.Clamp(x + (CloseEnough / 2 - slack) / (slope > LeastSlope ? slope : 1), low, high);
            tries.Add((x, slack));
            x = IsNew(next) ? next : (low + high) / 2;
        }
        return nearest!;
    }

    /// <summary>One that meets the target is nearer than any that does not.</summary>
    private Draft Nearer(Draft held, Draft next) =>
        (IsMetBy(held) ? IsMetBy(next) && Slack(next) < Slack(held) : Slack(next) > Slack(held)) ? next : held;
}

/// <summary>The best picture in at most so many bytes.</summary>
internal sealed class SizeGoal(long bytes, long pixels) : TargetGoal
{
    protected override Check Check => Check.Suspects;

    protected override int Direction => 1;

    public override bool Prefers(Draft first, Draft second) => first.Distortion < second.Distortion;

    public override bool IsUnbeatable(Draft draft) => draft is { Error: 0, Checked: Check.All };

    /// <summary>Until some file fits, every size is wanted for the error that tells what is in reach.</summary>
    public override long MostBytes(Draft? best) => best is null ? long.MaxValue : bytes;

    public override bool AsksMoreThan(Draft draft) => Slack(draft) > CloseEnough && draft.Point.Step <= draft.Candidate.Range.Finest;

    public override Exception OutOfReach(int smallestBytes)
    {
        double bits = Math.Ceiling(8e4 * smallestBytes / pixels) / 1e4;
        return new MlicException(
            MlicError.TargetOutOfReach,
            FormattableString.Invariant(
                $"{bytes} bytes is out of this model's reach; its smallest file for this picture is {smallestBytes} bytes ({bits:F4} bpp)"
            )
        );
    }

    protected override double Slack(Draft draft) => Math.Log((double)bytes / draft.File.Length);
}

/// <summary>The smallest file whose picture is good enough by some measure.</summary>
internal abstract class FidelityGoal : TargetGoal
{
    protected override Check Check => Check.All;

    protected override int Direction => -1;

    public override bool Prefers(Draft first, Draft second) => first.File.Length < second.File.Length;

    public override long MostBytes(Draft? best) => best?.File.Length ?? long.MaxValue;

    public override bool AsksMoreThan(Draft draft) => !IsMetBy(draft);
}

internal sealed class PsnrGoal(double psnr) : FidelityGoal
{
    /// <summary>What a photo's PSNR falls by as its step grows by a factor of e.</summary>
    private const double DecibelsPerUnit = 4;

    protected override double Slack(Draft draft) => ((draft.Error == 0 ? Math.Max(draft.Psnr, psnr) : draft.Psnr) - psnr) / DecibelsPerUnit;
}

internal sealed class Ssimulacra2Goal(double score) : FidelityGoal
{
    /// <summary>What a photo's score lacks of 100 grows with about this power of its step.</summary>
    private const double Power = 0.75;

    /// <summary>Keeps the logarithm finite at 100.</summary>
    private const double Least = 0.01;

    protected override double Slack(Draft draft) => Math.Log((100 - score + Least) / (100 - draft.Score + Least)) / Power;
}
