using Mlic.Native.Imaging;
using Mlic.Native.Models;
using Mlic.Native.PixelLayer;
using static System.FormattableString;

namespace Mlic.Native.Encoder;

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

    public bool IsMetBy(Trial trial) => Slack(trial) >= 0;

    /// <summary>Whether a better picture than a trial's is needed, or can be afforded.</summary>
    public bool AsksMoreThan(Trial trial) => Bytes is null ? !IsMetBy(trial) : Slack(trial) > CloseEnough;

    /// <summary>Whether a trial meets the target, and does not fall short of it by more than is promised.</summary>
    public bool IsHitBy(Trial trial) => Slack(trial) is >= 0 and <= Promised;

    /// <summary>Of two trials that meet the target, whether the first does better at what the target leaves free.</summary>
    public bool Prefers(Trial a, Trial b) => Bytes is null ? a.File.Length < b.File.Length : a.Error < b.Error;

    /// <summary>The step at which a trial like this one would just meet the target, for a candidate that cannot be searched.</summary>
    public Step Aim(Trial trial, Model model)
    {
        double step = trial.Candidate.Step.Value * Math.Exp((Bytes is null ? -1 : 1) * (CloseEnough - Slack(trial)));
        return Step.Nearest(Math.Clamp(step, model.StepAt(100).Value, model.StepAt(0).Value));
    }

    /// <summary>
    /// Analyses the picture and searches its step. An analysis that adapts to the step runs again for any step that is far from the one
    /// that it was made for: a tenth off, its latent can cost 2% more bits.
    /// </summary>
    public Trial Search(TrialCoder coder, Step start, ProgressRange progress = default) =>
        Search(coder, coder.Analyse(start, progress), step => coder.Analyse(step, default).Latent);

    /// <inheritdoc cref="Search(TrialCoder, Step, ProgressRange)"/>
    public Trial Search(TrialCoder coder, Candidate analysed, Func<Step, Tensor> analyseAgain)
    {
        const double Near = 0.03;
        if (!coder.Session.Networks.Analysis.AdaptsToStep)
            return SearchSteps(coder, analysed.Step, step => analysed with { Step = step });

        // A new latent takes the old one's place, since a large picture's is a hundred megabytes.
        void Analyse(Step step)
        {
            var scope = new Scope(coder.Session.Executor);
            if (step != analysed.Step)
                coder.Session.Executor.Copy(analyseAgain(step), analysed.Latent);
            analysed = analysed with { Step = step };
            scope.End();
        }
        var analysisOf = new Dictionary<Step, Step>();
        Trial found = SearchSteps(
            coder,
            analysed.Step,
            step =>
            {
                if (Math.Abs(Math.Log(step.Value / analysed.Step.Value)) > Near)
                    Analyse(step);
                analysisOf[step] = analysed.Step;
                return analysed with { Step = step };
            }
        );
        Analyse(analysisOf[found.Candidate.Step]);
        return found;
    }

    /// <summary>
    /// Searches a measure of coarseness, by secants in its logarithm, inside a bracket that only shrinks. Returns the nearest trial that
    /// meets the target; if none does, the nearest that does not.
    /// </summary>
    public Trial Search(Func<double, Trial> at, double start, double finest, double coarsest, int mostTrials)
    {
        // Slack grows along x, by about 1 for each unit of it.
        int direction = Bytes is null ? -1 : 1;
        double first = direction * Math.Log(finest),
            last = direction * Math.Log(coarsest);
        (double low, double high) = (Math.Min(first, last), Math.Max(first, last));
        double x = Math.Clamp(direction * Math.Log(start), low, high),
            previousX = double.NaN,
            previousSlack = double.NaN;
        Trial? nearest = null;
        var tried = new HashSet<double>();
        double Rounded(double at) => Math.Round(65536 * Math.Exp(direction * at)) / 65536;
        while (tried.Count < mostTrials && tried.Add(Rounded(x)))
        {
            Trial trial = at(Rounded(x));
            double slack = Slack(trial);
            nearest = nearest is null ? trial : Nearer(nearest, trial);
            if (slack is >= 0 and <= CloseEnough)
                break;

            (low, high) = slack < 0 ? (x, high) : (low, x);
            double slope = (slack - previousSlack) / (x - previousX),
                next = Math.Clamp(x + (CloseEnough / 2 - slack) / (slope > 0.05 ? slope : 1), low, high);
            (previousX, previousSlack) = (x, slack);
            x = tried.Contains(Rounded(next)) ? (low + high) / 2 : next;
        }
        return nearest!;
    }

    /// <summary>
    /// The best of some trials that meets the target. Only a size can be out of reach, since a lossless file has every PSNR.
    /// </summary>
    public Trial Best(IReadOnlyList<Trial> trials, PixelLayout layout)
    {
        if (trials.Where(IsMetBy).Aggregate((Trial?)null, (best, next) => best is null || Prefers(next, best) ? next : best) is { } met)
            return met;
        int smallest = trials.Min(trial => trial.File.Length);
        double bits = Math.Ceiling(8e4 * smallest / layout.PixelCount) / 1e4;
        throw new MlicException(
            MlicError.TargetOutOfReach,
            Invariant($"{Bytes} bytes is out of this model's reach; its smallest file for this picture is {smallest} bytes ({bits:F4} bpp)")
        );
    }

    /// <summary>Searches a base's step.</summary>
    public Trial SearchSteps(TrialCoder coder, Step start, Func<Step, Candidate> candidateAt)
    {
        Model model = coder.Session.Model;
        Trial At(double step) => coder.Try(candidateAt(Step.Nearest(step)), measureError: Bytes is null);
        (double finest, double coarsest) = (model.StepAt(100).Value, model.StepAt(0).Value);
        Trial nearest = Search(At, start.Value, finest, coarsest, MostTrials);

        // A small picture's curve is jagged, and a bracket can close on one of its jumps. A step nearby may then do better.
        double jump = nearest.Candidate.Step.Value;
        for (int n = 2; n < MostTrials && !IsHitBy(nearest) && jump > finest && jump < coarsest; n++)
        {
            double beside = jump * Math.Exp((n % 2 == 0 ? 1 : -1) * (n / 2) * CloseEnough / 2);
            nearest = Nearer(nearest, At(Math.Clamp(beside, finest, coarsest)));
        }
        return nearest;
    }

    /// <summary>One that meets the target is nearer than any that does not.</summary>
    private Trial Nearer(Trial held, Trial next) =>
        (IsMetBy(held) ? IsMetBy(next) && Slack(next) < Slack(held) : Slack(next) > Slack(held)) ? next : held;

    /// <summary>
    /// By how much a trial beats the target: as a share of the size, or in quarters of the decibels, which is about the same.
    /// </summary>
    private double Slack(Trial trial) =>
        Bytes is { } bytes
            ? Math.Log((double)bytes / trial.File.Length)
            : (trial.Error == 0 ? Math.Max(trial.Psnr, Psnr!.Value) : trial.Psnr) / 4 - Psnr!.Value / 4;
}
