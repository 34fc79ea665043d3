namespace Mlic.Native.Training.Optimisation;

/// <summary>How boldly one part of a model learns, as multiples of the run's <see cref="StepSize"/>.</summary>
/// <param name="Decay">The share of its filters that it forgets for each unit of rate.</param>
internal readonly record struct Pace(float Rate, float Trust, float Decay)
{
    /// <summary>Noisy steps make weights wander and grow. This holds them near their natural size.</summary>
    private const float Forgetting = 0.016f;

    /// <summary>
    /// The trust that the weights of one layer of a mature branch share. Each weight's noise costs a little, and a model switches
    /// off a branch that costs more than it gains.
    /// </summary>
    private const float BranchTrust = 33_000;

    /// <summary>The linear path starts nearly right, and any noise in it reaches every pixel.</summary>
    private static readonly Pace Backbone = new(1, 1, 0);

    private static readonly Pace Entropy = new(6, 40, Forgetting);

    /// <summary>A layer that makes weights sees one position in a crop, and its noise multiplies the whole map.</summary>
    private static readonly Pace Generator = new(0.5f, 12, Forgetting);

    /// <summary>At the entropy model's rate, the hyper-latent falls silent.</summary>
    public static Pace Hyper { get; } = new(2.5f, 40, Forgetting);

    public Yardstick Yardstick { get; init; } = Yardstick.Whole;

    /// <summary>While a model finds its linear transform and its entropy model.</summary>
    public static Pace Young(Operator op, Role role) =>
        role switch
        {
            Role.Backbone => Backbone,
            Role.Generator => Generator,
            Role.Hyper => Hyper,
            Role.Entropy => Entropy,
            _ => Nonlinear(op is Convolution c ? MathF.Sqrt(c.Inputs * c.Outputs) : op.Parameters[^1].Count),
        };

    /// <summary>From then on, when what is left to gain is in the branches, and is small beside the noise of bold steps.</summary>
    public static Pace Mature(Operator op, Parameter parameter, Role role)
    {
        int weights = op.Parameters[0].Count;
        // LRP has two branches in every slice, which share the trust of a few.
        float boldness = MathF.Max(1, MathF.Pow(1e5f / weights, 0.4f)),
            trust = BranchTrust / Math.Max(weights, 4000) / (op.Name.Contains(".lrp.", StringComparison.Ordinal) ? 10 : 1);
        return role switch
        {
            Role.Backbone => Backbone,
            Role.Entropy => Entropy with { Rate = 0.4f * Entropy.Rate, Yardstick = Yardstick.Context },
            // A beta that falls to zero switches its channel off.
            _ when op is Gdn gdn => new(parameter == gdn.BetaRoot ? 0.3f : 3, 1, 0),
            Role.Hidden => new(4 * boldness, trust, 0) { Yardstick = Yardstick.Hidden },
            Role.Readout => new(3 * boldness, trust, 0) { Yardstick = Yardstick.Readout },
            _ => Young(op, role),
        };
    }

    /// <summary>
    /// The nonlinear layers start at zero, and have everything to find. A wide one has more weights and fewer positions to
    /// judge them by, so at a narrow one's rate it would be mostly noise.
    /// </summary>
    private static Pace Nonlinear(float width) => new(13 * MathF.Pow(32 / Math.Max(32, width), 0.8f), 12, Forgetting);
}
