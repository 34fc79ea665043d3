namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// Updates a convolution as if its inputs had no mean. Then only the bias moves an output's mean, and the many weights of a
/// filter cannot gang up to switch their unit off.
/// </summary>
internal readonly struct Centring
{
    private readonly Convolution op;
    private readonly float[] inputMeans,
        before;

    /// <summary>Takes the means' part out of the filters' gradient. Call <see cref="Restore"/> after the update.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Centring(Convolution op, float[] inputMeans, Span<float> weightGradient, ReadOnlySpan<float> biasGradient)
    {
        (this.op, this.inputMeans, before) = (op, inputMeans, new float[op.Filters]);
        for (int row = 0, taps = op.Size * op.Size; row < op.Filters * taps; row++)
        {
            Span<float> tap = weightGradient.Slice(row * op.Inputs, op.Inputs);
            TensorPrimitives.MultiplyAdd(inputMeans, -biasGradient[row / taps], tap, tap);
        }
        for (int filter = 0; filter < op.Filters; filter++)
            before[filter] = Response(op, filter, inputMeans);
    }

    /// <summary>What a filter gives, less its bias, where each input channel is constant.</summary>
    public static float Response(Convolution op, int filter, ReadOnlySpan<float> inputs)
    {
        float sum = 0;
        for (int taps = op.Size * op.Size, row = filter * taps; row < (filter + 1) * taps; row++)
            sum += TensorPrimitives.Dot(op.Weight.Values().AsSpan(row * op.Inputs, op.Inputs), inputs);
        return sum;
    }

    /// <summary>Lets each bias make up for what the update of its filter did to the output's mean.</summary>
    public void Restore()
    {
        for (int filter = 0; filter < op.Filters; filter++)
            op.Bias.Values()[filter] += before[filter] - Response(op, filter, inputMeans);
    }
}
