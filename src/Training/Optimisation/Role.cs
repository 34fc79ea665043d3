using Mlic.Native.Training.Starts;

namespace Mlic.Native.Training.Optimisation;

/// <summary>The part that a layer plays in its model, which decides its <see cref="Pace"/>.</summary>
internal enum Role
{
    /// <summary>On the straight path from picture to latent and back.</summary>
    Backbone,

    /// <summary>The first layer of a <see cref="Branch"/>.</summary>
    Hidden,

    /// <summary>The second layer of a <see cref="Branch"/>.</summary>
    Readout,

    /// <summary>Any other layer of a transform or of LRP.</summary>
    Nonlinear,

    /// <summary>It makes another layer's weights.</summary>
    Generator,
    Hyper,
    Entropy,
}

internal static class Roles
{
    public static Dictionary<Operator, Role> Of(CodecModel model)
    {
        Convolution[] backbone = LinearStart.Backbone(model);
        Branch[] branches = [.. Branch.Of(model)];
        return model.Operators.ToDictionary(
            op => op,
            op =>
                op.Name.Split('.') switch
                {
                    _ when backbone.Contains(op) => Role.Backbone,
                    // Beside a 1x1 shortcut, the picture itself goes through the branch.
                    ["analysis", _, "down", _] when backbone[0].Size == 1 => Role.Backbone,
                    _ when branches.Any(branch => branch.Hidden == op) => Role.Hidden,
                    _ when branches.Any(branch => branch.Readout == op) => Role.Readout,
                    [.., "summarize" or "generate"] => Role.Generator,
                    ["analysis" or "synthesis", ..] or [_, _, _, "lrp", ..] => Role.Nonlinear,
                    ["hyper_analysis" or "hyper_synthesis", ..] => Role.Hyper,
                    _ => Role.Entropy,
                }
        );
    }
}
