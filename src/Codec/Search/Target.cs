using Mlic.Native.Pipeline;
using static System.FormattableString;

namespace Mlic.Native.Search;

/// <summary>A size not to exceed, or a PSNR to reach, and the search for the step that just meets it.</summary>
internal sealed record Target(long? Bytes, double? Psnr)
{
    /// <summary>The search stops this near: 0.5% of a size, or 0.02 dB.</summary>
    private const double CloseEnough = 0.005;

    /// <summary>A result is promised to be this near.</summary>
    private const double Promised = 0.02;

    private const int MostTrials = 24;

    public static Target? Of(EncodeOptions options, PixelLayout layout) =>
        options.TargetPsnr is not null ? new(null, options.TargetPsnr)
        : options.TargetBitsPerPixel is { } bits ? new((long)(bits * layout.PixelCount / 8), null)
        : options.TargetBytes is not null ? new(options.TargetBytes, null)
        : null;

    /// <summary>Whether a trial meets the target, and does not fall short of it by more than is promised.</summary>
    public bool IsHitBy(Trial trial) => Slack(trial) is >= 0 and <= Promised;

    /// <summary>Of two trials that meet the target, whether the first does better at what the target leaves free.</summary>
    public bool Prefers(Trial a, Trial b) => Bytes is null ? a.File.Length < b.File.Length : a.Error < b.Error;

    /// <summary>
    /// Searches from the candidate's step, by secants in the step's logarithm, inside a bracket that only shrinks. Returns the
    /// nearest trial that meets the target; if none does, the nearest that does not.
    /// </summary>
    public Trial Search(TrialCoder coder, Candidate start)
    {
        // Slack grows along x, by about 1 for each unit of it.
        int direction = Bytes is null ? -1 : 1;
        Model model = coder.Session.Model;
        double first = direction * Math.Log(model.StepAt(100).Value),
            last = direction * Math.Log(model.StepAt(0).Value);
        (double low, double high) = (Math.Min(first, last), Math.Max(first, last));
        double x = Math.Clamp(direction * Math.Log(start.Step.Value), low, high),
            previousX = double.NaN,
            previousSlack = double.NaN;
        Trial? nearest = null;
        var tried = new HashSet<Step>();
        while (tried.Count < MostTrials && tried.Add(Step.Nearest(Math.Exp(direction * x))))
        {
            Trial trial = coder.Try(start with { Step = Step.Nearest(Math.Exp(direction * x)) }, measureError: Bytes is null);
            double slack = Slack(trial);
            if (nearest is null || (Slack(nearest) < 0 ? slack > Slack(nearest) : slack >= 0 && slack < Slack(nearest)))
                nearest = trial;
            if (slack is >= 0 and <= CloseEnough)
                break;

            (low, high) = slack < 0 ? (x, high) : (low, x);
            double slope = (slack - previousSlack) / (x - previousX),
                next = Math.Clamp(x + (CloseEnough / 2 - slack) / (slope > 0.05 ? slope : 1), low, high);
            (previousX, previousSlack) = (x, slack);
            x = tried.Contains(Step.Nearest(Math.Exp(direction * next))) ? (low + high) / 2 : next;
        }
        return nearest!;
    }

    /// <summary>Refuses a search's result if the target lies beyond an end of the model's range.</summary>
    public void CheckReach(Trial nearest, Model model, PixelLayout layout)
    {
        bool isCoarsest = nearest.Candidate.Step == model.StepAt(0);
        if (IsHitBy(nearest) || (Slack(nearest) >= 0 && !isCoarsest && nearest.Candidate.Step != model.StepAt(100)))
            return;
        bool tooLow = Bytes is null ? nearest.Psnr > Psnr : nearest.File.Length > Bytes;
        double psnr = Math.Floor(100 * nearest.Psnr) / 100,
            bits = Math.Ceiling(8e4 * nearest.File.Length / layout.PixelCount) / 1e4;
        string end = Bytes is null ? (tooLow ? "lowest PSNR" : "highest PSNR") : (tooLow ? "smallest file" : "largest file");
        string asked = Bytes is null ? Invariant($"{Psnr} dB") : Invariant($"{Bytes} bytes");
        string reached = Bytes is null ? Invariant($"{psnr:F2} dB") : Invariant($"{nearest.File.Length} bytes ({bits:F4} bpp)");
        throw new MlicException(
            MlicError.TargetOutOfReach,
            $"{asked} is out of this model's reach; its {end} for this picture is {reached}"
        );
    }

    /// <summary>
    /// By how much a trial beats the target: as a share of the size, or in quarters of the decibels, which is about the same.
    /// </summary>
    private double Slack(Trial trial) => Bytes is { } bytes ? Math.Log((double)bytes / trial.File.Length) : (trial.Psnr - Psnr!.Value) / 4;
}
