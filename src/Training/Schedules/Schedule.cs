using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training.Schedules;

/// <summary>How far a model's training has come.</summary>
/// <param name="Step">Within this run.</param>
/// <param name="Progress">The share of this run that is done.</param>
internal readonly record struct Age(int Step, double Progress)
{
    /// <summary>Those that a model to fine-tune had before this run.</summary>
    public double EarlierSteps { get; init; }

    /// <summary>All that the model has seen, in this run and before it.</summary>
    public double Megapixels { get; init; }
}

/// <summary>Sets a run's crops, batches and learning rates as it goes.</summary>
internal abstract class Schedule(Recipe recipe)
{
    protected Recipe Recipe { get; } = recipe;

    /// <summary>Whether the model that is validated and saved is a running mean of the weights.</summary>
    public abstract bool Averages { get; }

    /// <summary>Gated blocks stay alive at the rates that the linear path needs, so a model of those has no use for two phases.</summary>
    public static Schedule For(CodecModel model, Recipe recipe) =>
        model.Layers.Any(layer => layer.Role == Role.Correction) ? new GrowingSchedule(recipe) : new TwoPhaseSchedule(recipe);

    public abstract Stage At(Age age);

    /// <summary>What all schedules share. The rates warm up, hold for 30% of the run, and decay linearly to nearly nothing.</summary>
    protected Stage Common(Age age, int stepInPhase) =>
        new()
        {
            Rates = Recipe.Rates * (WarmUp(stepInPhase) * Math.Min(1, 0.01 + (1 - age.Progress) / 0.7)),
            HyperRateWeight = Recipe.IsFresh ? (float)Math.Min(1, Math.Pow(Math.Max(age.Step / 400.0, 4 * age.Progress), 2)) : 1,
            StepInPhase = stepInPhase,
            FreezesEncoder = age.Progress >= 0.94,
        };

    private static double WarmUp(int step) => Math.Clamp((step - Soap.StatisticsSteps + 1) / 40.0, 0.025, 1);
}
