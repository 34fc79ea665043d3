namespace Mlic.Native.Kernels;

/// <summary>Where a model departs from its paper, in ways that its tensors do not show.</summary>
[Flags]
internal enum ModelTraits
{
    None = 0,

    /// <summary>The hyperprior and the contexts see the latent divided by the step, and so know how coarse it is.</summary>
    CountsInSteps = 1,

    /// <summary>Convolutions that read the latent also read its magnitudes, which spares them half their units.</summary>
    Magnitudes = 2,

    /// <summary>Scales below 1 are predicted as logarithms. Most scales are that small, and there an error costs the most.</summary>
    LogScales = 4,

    /// <summary>The latent is quantised along a trellis, where other models round it. Only a gated model may have it.</summary>
    Trellis = 8,

    /// <summary>Its files of versions 1 and 2, which do not say, use <see cref="Arithmetic.LargeTile"/>s wherever they can.</summary>
    LargeTiles = 16,

    QuickToTrain = CountsInSteps | Magnitudes | LogScales,
    All = QuickToTrain | Trellis | LargeTiles,
}
