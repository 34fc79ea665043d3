namespace Mlic.Native.Training.Optimisation;

/// <summary>The optimiser's settings for some parameters, chosen by what their block declared of them.</summary>
/// <param name="Multipliers">Of the run's learning rates.</param>
/// <param name="WeightDecay">Decoupled, as in AdamW: the share of a filter that goes for each unit of the Adam rate.</param>
internal readonly record struct ParameterGroup(LearningRates Multipliers, float WeightDecay, InputScale InputScale = InputScale.MeanSquare)
{
    /// <summary>Noisy steps make weights wander and grow. This holds them near their natural size.</summary>
    private const float UsualDecay = 0.016f;

    /// <summary>
    /// The natural-gradient multiplier that the weights of a branch's layer share in fine-tuning. Each weight's noise costs a little,
    /// and a model switches off a branch that costs more than it gains.
    /// </summary>
    private const float BranchBudget = 33_000;

    /// <summary>The linear path starts nearly right, and any noise in it reaches every pixel.</summary>
    private static readonly ParameterGroup LinearPath = new(new(1, 1), 0);

    private static readonly ParameterGroup Entropy = new(new(6, 40), UsualDecay);

    /// <summary>A layer that makes weights sees one position in a crop, and its noise multiplies the whole map.</summary>
    private static readonly ParameterGroup Generator = new(new(0.5f, 12), UsualDecay);

    /// <summary>At the entropy model's rate, the hyper-latent collapses to a constant.</summary>
    public static ParameterGroup Hyper { get; } = new(new(2.5f, 40), UsualDecay);

    /// <param name="branch">The branch that the layer belongs to, if any.</param>
    public static ParameterGroup Of(Layer layer, Branch? branch, ParameterKind kind, Phase phase)
    {
        if (phase == Phase.Growing)
            return Growing(layer);
        if (layer is { Role: Role.LinearPath, Op: Convolution } || branch?.CarriesPicture == true)
            return LinearPath;
        return phase == Phase.Pretraining ? Pretraining(layer) : FineTuning(layer, branch, kind);
    }

    private static ParameterGroup Growing(Layer layer)
    {
        // Each weight's noise costs a little, so a large layer's weights share a budget, as a branch's do.
        float weights = layer.Op.Parameters[0].Count,
            inTransform = Math.Min(12, 8_000 / weights),
            inEntropyModel = Math.Min(40, 24_000 / weights);
        return layer switch
        {
            { Role: Role.LinearPath } => new(new(1, Math.Min(3, 40_000 / weights)), 0),
            { Role: Role.Thumbnail } => new(new(0.3f, 3), 0),
            { Part: Part.HyperAnalysis } => new(new(1.5f, 40), 0, InputScale.Variance),
            { Part: Part.HyperSynthesis } => Hyper,

            // A correction's noise goes straight into the signal, and each later block multiplies it.
            { Role: Role.Correction, IsInTransform: false } => new(new(0.45f, inEntropyModel), UsualDecay, InputScale.Variance),
            { Role: Role.Correction } => new(new(0.36f, inTransform), UsualDecay, InputScale.Variance),
            { IsInTransform: false } => new(new(1.5f, inEntropyModel), UsualDecay, InputScale.Variance),
            { Role: Role.Gate } => new(new(2.1f, inTransform), UsualDecay, InputScale.Variance),
            _ => new(new(2.1f, inTransform), UsualDecay, InputScale.HighPass),
        };
    }

    private static ParameterGroup Pretraining(Layer layer) =>
        layer switch
        {
            { Role: Role.Summary or Role.Generator } => Generator,
            { Part: Part.HyperAnalysis or Part.HyperSynthesis } => Hyper,
            { Part: Part.Context or Part.EntropyParameters } => Entropy,
            { Op: Convolution op } => Nonlinear(MathF.Sqrt(op.Inputs * op.Outputs)),
            _ => Nonlinear(layer.Op.Parameters[^1].Count),
        };

    private static ParameterGroup FineTuning(Layer layer, Branch? branch, ParameterKind kind)
    {
        // LRP has two branches in every slice, which share the budget of a few.
        int weights = layer.Op.Parameters[0].Count;
        float boost = MathF.Max(1, MathF.Pow(1e5f / weights, 0.4f)),
            natural = BranchBudget / Math.Max(weights, 4000) / (layer.Part == Part.LatentResidual ? 10 : 1);
        return layer switch
        {
            { Part: Part.Context or Part.EntropyParameters } => new(new(0.4f * 6, 40), UsualDecay, InputScale.Variance),

            // A beta that falls to zero switches its channel off.
            { Op: Gdn } => new(new(kind == ParameterKind.GdnBeta ? 0.3f : 3, 1), 0),
            _ when layer.Op == branch?.Hidden => new(new(4 * boost, natural), 0, InputScale.HighPass),
            _ when layer.Op == branch?.Readout => new(new(3 * boost, natural), 0, InputScale.DampedHighPass),
            _ => Pretraining(layer),
        };
    }

    /// <summary>
    /// The nonlinear layers start at zero, and have everything to find. A wide one has more weights and fewer positions to
    /// judge them by, so at a narrow one's rate it would be mostly noise.
    /// </summary>
    private static ParameterGroup Nonlinear(float width) => new(new(13 * MathF.Pow(32 / Math.Max(32, width), 0.8f), 12), UsualDecay);
}
