using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Training;

/// <summary>The kinds of step that a schedule may ask for. The optimiser's state is reset at the start of each phase.</summary>
internal enum Phase
{
    /// <summary>Large steps, while a new model finds its linear transform and its entropy model.</summary>
    Pretraining,

    /// <summary>Quieter steps, once what is left to gain is in the branches and is small beside the noise of large ones.</summary>
    FineTuning,

    /// <summary>The only phase of a gated model, whose steps grow quieter as its batches grow.</summary>
    Growing,
}

/// <summary>The schedule's values at one step.</summary>
internal readonly record struct Stage
{
    public int CropSize { get; init; }
    public int BatchSize { get; init; }
    public LearningRates Rates { get; init; }

    /// <summary>The weight of the hyper-latent's rate. It warms up, since one that pays before it is of use collapses for good.</summary>
    public float HyperRateWeight { get; init; }

    public Phase Phase { get; init; }
    public int StepInPhase { get; init; }

    /// <summary>Whether this step begins with a <see cref="Initialisation.Reinitialisation"/>, which only a long run repays.</summary>
    public bool Reinitialises { get; init; }

    /// <summary>Whether the encoder is frozen, so that the decoder can learn from real rounding.</summary>
    public bool FreezesEncoder { get; init; }
}
