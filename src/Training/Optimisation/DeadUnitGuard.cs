namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// Keeps a hidden layer's units within reach of their activation. While the next layer's weights are mostly noise, the quickest gain
/// is to switch its inputs off, and a unit that is off never learns again.
/// </summary>
internal sealed class DeadUnitGuard(Convolution op)
{
    /// <summary>How far below zero a unit's mean may lie: this much, or this many deviations if that is more.</summary>
    private const float Depth = 2,
        Deviations = 1.5f;

    private const float Share = 0.1f;

    private readonly ChannelMoments sums = new(op.Outputs);

    /// <param name="seen">The layer's output before its activation.</param>
    public void Observe(Tensor seen) => sums.Blend(ChannelMoments.Of(seen), Share);

    /// <summary>
    /// Shrinks the filter and bias of each unit that has sunk too far, which draws it toward zero and hardly changes its output.
    /// Raising the bias alone would start a tug of war with the filter or the layers before, in which both grow without end.
    /// </summary>
    /// <param name="decay">The share to take off.</param>
    public void Revive(float decay)
    {
        (float[] weight, float[] bias) = (op.Weight.Values(), op.Bias.Values());
        (int length, float kept) = (weight.Length / bias.Length, 1 - decay);
        (float[] means, float[] squares, _) = sums;
        for (int c = 0; c < means.Length; c++)
        {
            if (means[c] >= -Math.Max(Depth, Deviations * sums.Deviation(c)))
                continue;
            for (int filter = c; filter < bias.Length; filter += means.Length)
            {
                Span<float> row = weight.AsSpan(filter * length, length);
                TensorPrimitives.Multiply(row, kept, row);
                bias[filter] *= kept;
            }
            (means[c], squares[c]) = (kept * means[c], kept * kept * squares[c]);
        }
    }

    public void Transfer(StateArchive archive) => sums.Transfer(archive);
}
