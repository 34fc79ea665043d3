namespace Mlic.Native.Training.Schedules;

/// <summary>For the papers' families: pretraining, then fine-tuning, with batches of one size and rates that fall with the steps.</summary>
internal sealed class TwoPhaseSchedule(Recipe recipe) : Schedule(recipe)
{
    public override bool Averages => false;

    /// <summary>The steps before fine-tuning begins.</summary>
    private int PretrainingSteps => Recipe.IsFresh ? 4000 : 0;

    public override Stage At(Age age)
    {
        (int step, double progress) = age;
        bool isLong = Recipe.IsFresh ? progress < 0.5 : Recipe.Steps >= 2000 || Recipe is { Steps: null, Minutes: >= 30 };
        Stage stage = Common(age, step < PretrainingSteps ? step : step - PretrainingSteps);
        return stage with
        {
            CropSize = Recipe.CropSize ?? (Recipe.IsFresh && progress < 0.4 && step < 2000 ? 192 : progress < 0.9 ? 256 : 384),
            BatchSize = Recipe.BatchSize ?? 4,
            Rates = stage.Rates * Math.Min(1, Math.Sqrt(2500 / (1 + age.EarlierSteps + step))),
            Phase = step < PretrainingSteps ? Phase.Pretraining : Phase.FineTuning,
            Reinitialises = step == PretrainingSteps && isLong,
        };
    }
}
