using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training;

/// <summary>Everything that decides a training run, but for its photos and its model.</summary>
internal sealed record Recipe
{
    /// <summary>The run's length in time, unless <see cref="Steps"/> is set.</summary>
    public double Minutes { get; init; } = 60;

    /// <summary>The run's length in steps. Such a run repeats exactly, on the same machine with the same threads.</summary>
    public int? Steps { get; init; }

    public int Seed { get; init; }

    public Distortion Distortion { get; init; } = Distortion.Mse;

    /// <summary>The weight of distortion at step 1. Null is its usual one.</summary>
    public double? Lambda { get; init; }

    /// <summary>Each crop's quantisation step is drawn between these two, uniformly in its logarithm.</summary>
    public double FinestStep { get; init; } = 0.22;

    public double CoarsestStep { get; init; } = 4.5;

    /// <summary>The step of the default quality. Null spaces the qualities evenly.</summary>
    public double? DefaultStep { get; init; }

    public OptimiserKind Optimiser { get; init; }

    public LearningRates Rates { get; init; } = new(0.012f, 3e-7f);

    /// <summary>Whether the parameters still need their starting values. If not, the run fine-tunes them.</summary>
    public bool IsFresh { get; init; } = true;

    /// <summary>Whether a fresh model starts as a block transform rather than at random.</summary>
    public bool StartsFromPca { get; init; } = true;

    /// <summary>The side of a crop, a multiple of 64. Null grows it as the run goes, since small crops misjudge whole photos.</summary>
    public int? CropSize { get; init; }

    /// <summary>Crops in a step. Null leaves that to the schedule.</summary>
    public int? BatchSize { get; init; }

    public double DistortionWeight => Lambda ?? Distortion.UsualLambda;
}
