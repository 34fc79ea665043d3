using System.Buffers;

namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// The natural size of each of a convolution's weights: inversely as large as its input channel, and as large as what it must
/// predict. A latent's channels differ a hundredfold, and equal steps for all would kill the units that read the largest.
/// </summary>
internal sealed class WeightUnits(Convolution op)
{
    /// <summary>Quiet channels count as this mean square, so that they are not amplified without end.</summary>
    private const float Quiet = 0.25f;

    /// <summary>What matters in a picture is far smaller than its range.</summary>
    private const float PixelDetail = 1f / 64;

    private readonly float[] inputSquares = new float[op.Inputs],
        outputSquares = new float[op.Outputs];

    /// <param name="prediction">
    /// The output, if it is means and scales, whose size the latent dictates. Any other output would grow with its own steps.
    /// </param>
    /// <param name="share">The weight of this sample in the running means.</param>
    public void Observe(ReadOnlySpan<Tensor> inputs, Tensor prediction, float share)
    {
        int first = 0;
        foreach (Tensor input in inputs)
        {
            ChannelMoments.Blend(inputSquares.AsSpan(first, input.Channels), ChannelMoments.Of(input).Squares, share);
            first += input.Channels;
        }
        if (prediction.Exists)
            ChannelMoments.Blend(outputSquares, ChannelMoments.Of(prediction).Squares, share);
    }

    /// <summary>Multiplies values shaped like the weight, or like the bias, by their units.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Scale(Span<float> values, bool isBias)
    {
        int length = isBias ? 1 : op.Size * op.Size * op.Inputs;
        float[] units = ArrayPool<float>.Shared.Rent(length);
        for (int i = 0; i < length; i++)
            units[i] = isBias ? 0.3f : 1 / MathF.Sqrt(length * (op.Inputs == 3 ? PixelDetail : inputSquares[i % op.Inputs] + Quiet));
        for (int filter = 0; filter < op.Filters; filter++)
        {
            Span<float> row = values.Slice(filter * length, length);
            TensorPrimitives.Multiply(row, units.AsSpan(0, length), row);
            TensorPrimitives.Multiply(row, MathF.Sqrt(1 + outputSquares[filter % op.Outputs]), row);
        }
        ArrayPool<float>.Shared.Return(units);
    }

    public void Transfer(StateArchive archive)
    {
        archive.Transfer<float>(inputSquares);
        archive.Transfer<float>(outputSquares);
    }
}
