using Mlic.Native.Training.Starts;

namespace Mlic.Native.Training.Optimisation;

/// <summary>How boldly one part of a model learns, as multiples of the run's <see cref="StepSize"/>.</summary>
/// <param name="Decay">The share of its filters that it forgets for each unit of rate.</param>
internal readonly record struct Pace(float Rate, float Trust, float Decay)
{
    /// <summary>Noisy steps make weights wander and grow. This holds them near their natural size.</summary>
    private const float Forgetting = 0.016f;

    /// <summary>The linear path starts nearly right, and any noise in it reaches every pixel.</summary>
    public static Pace Backbone { get; } = new(1, 1, 0);

    public static Pace Entropy { get; } = new(6, 40, Forgetting);

    /// <summary>At the entropy model's rate, the hyper-latent falls silent.</summary>
    public static Pace Hyper { get; } = new(2.5f, 40, Forgetting);

    /// <summary>A layer that makes weights sees one position in a crop, and its noise multiplies the whole map.</summary>
    public static Pace Generator { get; } = new(0.5f, 12, Forgetting);

    public static Pace Of(Operator op, CodecModel model)
    {
        Convolution[] backbone = LinearStart.Backbone(model);
        return op.Name.Split('.') switch
        {
            _ when backbone.Contains(op) => Backbone,
            // Beside a 1x1 shortcut, the picture itself goes through the branch.
            ["analysis", _, "down", _] when backbone[0].Size == 1 => Backbone,
            [.., "summarize" or "generate"] => Generator,
            ["analysis" or "synthesis", ..] or [_, _, _, "lrp", ..] => Branch(
                op is Convolution c ? MathF.Sqrt(c.Inputs * c.Outputs) : op.Parameters[^1].Count
            ),
            ["hyper_analysis" or "hyper_synthesis", ..] => Hyper,
            _ => Entropy,
        };
    }

    /// <summary>
    /// The nonlinear branches start at zero, and have everything to find. A wide one has more weights and fewer positions to
    /// judge them by, so at a narrow one's rate it would be mostly noise.
    /// </summary>
    private static Pace Branch(float width) => new(13 * MathF.Pow(32 / Math.Max(32, width), 0.8f), 12, Forgetting);
}
