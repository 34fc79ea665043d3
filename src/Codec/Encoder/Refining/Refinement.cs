using Mlic.Native.Encoder.Candidates;
using Mlic.Native.Encoder.Goals;
using Mlic.Native.Imaging;
using Mlic.Native.Latent;

namespace Mlic.Native.Encoder.Refining;

/// <summary>
/// Spends effort on the winner's base. Each level goes on from the one below and adds real files to the contest, so more effort is
/// never worse.
/// </summary>
internal static class Refinement
{
    /// <param name="reached">Told the best file so far as each level ends, which is the file that that effort gives.</param>
    public static void Run(Contest contest, int effort, Action<int, byte[]>? reached)
    {
        reached?.Invoke(0, contest.Winner.File);
        if (effort > 0 && contest.Winner.Candidate is ITransformCandidate transform)
            RefineInLevels(contest, transform, effort, reached);
        else if (effort > 0 && contest.Winner.Candidate is LayerCandidate { Basis: var (coded, coder) } layer)
            RefineUnderLayer(contest, layer, coder, coded.Step, effort);
    }

    private static void RefineInLevels(Contest contest, ITransformCandidate winner, int effort, Action<int, byte[]>? reached)
    {
        EncodingJob job = contest.Winner.Point.Job;
        IGoal goal = contest.Goal;
        OperatingPoint point = contest.Winner.Point;
        Draft Try(Latents latents) => winner.From(_ => latents).At(point, Check.All)!;
        bool Wins(Draft draft) => goal.IsHitBy(draft) && contest.Offer(draft) == contest.Best;

        contest.CheckWholly();
        using var refiner = new LatentRefiner(job, winner.Coder.Seen, winner.Coder.Analysed(point.BaseStep));
        EffortLevel[] levels = Efforts.UpTo(effort, job.Session.Networks);
        double stepsLeft = levels.Sum(level => level.Descents + refiner.Stages(level.Stride));
        ProgressRange Next(int steps) => job.Stage(steps / (steps + (stepsLeft -= steps)));
        foreach ((int index, EffortLevel level) in levels.Index())
        {
            refiner.Descend(point, level.Descents, Next(level.Descents));
            if (level.Stride == 0)
            {
                Draft draft =
                    goal is TargetGoal
                        ? goal.Fit(winner.From(refiner.At), point, long.MaxValue)!.WhollyChecked()
                        : Try(refiner.At(point.BaseStep));
                Wins(draft);
                point = draft.Point;
            }
            else
            {
                // A settled latent is good for one step alone, so a target can only aim a second try.
                Draft settled = Try(refiner.Settle(point, level.Stride, Next(refiner.Stages(level.Stride))));
                OperatingPoint first = point;
                point = goal.Aim(settled);
                if (!Wins(settled) && point != first)
                {
                    settled = Try(refiner.Settle(point, level.Stride, default));
                    Wins(settled);
                    point = goal.Aim(settled);
                }
            }
            reached?.Invoke(index + 1, contest.Winner.File);
        }
    }

    /// <summary>A layer over every pixel is slow, so it is written only once more, after all the descents.</summary>
    private static void RefineUnderLayer(Contest contest, LayerCandidate layer, BaseCoder coder, Step step, int effort)
    {
        EncodingJob job = layer.Job;
        using var refiner = new LatentRefiner(job, coder.Seen, coder.Analysed(step));
        OperatingPoint point = job.At((double)step.Value * job.Picture.Peak / job.White);
        refiner.Descend(point, Efforts.UpTo(effort, job.Session.Networks).Sum(level => level.Descents), job.Stage(0.7));
        contest.Enter(layer.Refining(coder, refiner.At(point.BaseStep)), contest.Winner.Point);
    }
}
