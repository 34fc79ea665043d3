using System.Buffers;

namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// The natural size of each of a convolution's weights: inversely as large as its input channel, and as large as what it must
/// predict. A latent's channels differ a hundredfold, and equal steps for all would kill the units that read the largest.
/// </summary>
internal sealed class WeightScales(Convolution op)
{
    /// <summary>The running moments have settled once a sample's share is below this.</summary>
    private const float SettledShare = 0.1f;

    /// <summary>They set the size of every step, so from then on a wild sample counts as at most this many times them.</summary>
    private const float Widest = 50;

    private readonly ChannelMoments outputs = new(op.Outputs);

    public ChannelMoments Inputs { get; } = new(op.Inputs);

    /// <param name="prediction">
    /// The output, if it is means and scales, whose size the latent dictates. Any other output would grow with its own steps.
    /// </param>
    /// <param name="share">The weight of this sample in the running means.</param>
    public void Observe(ReadOnlySpan<Tensor> inputs, Tensor prediction, float share)
    {
        float widest = share < SettledShare ? Widest : float.PositiveInfinity;
        Inputs.Blend(ChannelMoments.Of(inputs), share, widest);
        if (prediction.Exists)
            outputs.Blend(ChannelMoments.Of(prediction), share, widest);
    }

    /// <summary>Multiplies values shaped like the weight, or like the bias, by their natural sizes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Scale(Span<float> values, bool isBias, InputScale scale = InputScale.MeanSquare)
    {
        int length = isBias ? 1 : op.Size * op.Size * op.Inputs;
        float[] sizes = ArrayPool<float>.Shared.Rent(length);
        for (int i = 0; i < length; i++)
            sizes[i] = isBias ? 0.3f : 1 / MathF.Sqrt(length * scale.Measure(Inputs, i % op.Inputs));
        for (int filter = 0; filter < op.Filters; filter++)
        {
            Span<float> row = values.Slice(filter * length, length);
            TensorPrimitives.Multiply(row, sizes.AsSpan(0, length), row);
            TensorPrimitives.Multiply(row, MathF.Sqrt(1 + outputs.Squares[filter % op.Outputs]), row);
        }
        ArrayPool<float>.Shared.Return(sizes);
    }

    public void Transfer(StateArchive archive)
    {
        Inputs.Transfer(archive);
        outputs.Transfer(archive);
    }
}
