namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// Keeps a hidden layer's units within reach of their activation. While the next layer's weights are mostly noise, the quickest gain
/// is to switch its inputs off, and a unit that is off never learns again.
/// </summary>
internal sealed class LiveUnits(Convolution op)
{
    /// <summary>How far below zero a unit's mean may lie: this much, or this many deviations if that is more.</summary>
    private const float Depth = 2,
        Deviations = 1.5f;

    private const float Share = 0.1f;

    private readonly float[] means = new float[op.Outputs],
        squares = new float[op.Outputs];

    /// <param name="sums">The layer's output before its activation.</param>
    public void Observe(Tensor sums)
    {
        var moments = ChannelMoments.Of(sums);
        ChannelMoments.Blend(means, moments.Means, Share);
        ChannelMoments.Blend(squares, moments.Squares, Share);
    }

    /// <summary>Raises the bias of each unit that has sunk too far.</summary>
    public void Lift()
    {
        float[] bias = ((ArrayParameter)op.Bias).Values;
        for (int c = 0; c < means.Length; c++)
        {
            float variance = Math.Max(0, squares[c] - means[c] * means[c]),
                lift = -Math.Max(Depth, Deviations * MathF.Sqrt(variance)) - means[c];
            if (lift <= 0)
                continue;
            for (int filter = c; filter < bias.Length; filter += means.Length)
                bias[filter] += lift;
            means[c] += lift;
            squares[c] = variance + means[c] * means[c];
        }
    }

    public void Transfer(StateArchive archive)
    {
        archive.Transfer<float>(means);
        archive.Transfer<float>(squares);
    }
}
