using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Layers;

/// <summary>
/// The hyper-latent's distribution (Ballé et al. 2018): for each channel, a small monotone network that gives the logit of
/// the cumulative distribution.
/// </summary>
internal sealed class FactorizedPrior
{
    public const int Depth = 5;
    public const int MaxWidth = 8;
    private const int NewWidth = 3;

    public FactorizedPrior(Weights weights, int channels)
    {
        Channels = channels;
        Medians = weights.Get("medians", ParameterKind.PriorMedians, channels);
        for (int i = 0, inputs = 1; i < Depth; i++)
        {
            Dimension outputs = i == Depth - 1 ? 1 : Dimension.Free(NewWidth);
            Parameter matrix = weights[i].Get("matrix", ParameterKind.PriorMatrix, channels, outputs, inputs);
            inputs = matrix.Dimensions[1];
            Weights.Require(inputs <= MaxWidth, matrix, $"it should be at most {MaxWidth} wide");
            Layers[i] = new(
                matrix,
                weights[i].Get("bias", ParameterKind.PriorBias, channels, inputs),
                i < Depth - 1 ? weights[i].Get("factor", ParameterKind.PriorFactor, channels, inputs) : null
            );
        }
    }

    public int Channels { get; }

    /// <summary>Symbols count from these.</summary>
    public Parameter Medians { get; }

    public Layer[] Layers { get; } = new Layer[Depth];

    /// <summary>One channel's cumulative distribution, as a function of the distance from its median. The same on every machine.</summary>
    public Func<double, double> Distribution(int channel)
    {
        double median = Row(Medians, channel, x => x)[0];
        var layers = Array.ConvertAll(Layers, layer =>
            (
                Matrix: Row(layer.Matrix, channel, PortableMath.Softplus),
                Bias: Row(layer.Bias, channel, x => x),
                Factor: layer.Factor is null ? null : Row(layer.Factor, channel, PortableMath.Tanh)
            )
        );
        return distance =>
        {
            double[] values = [median + distance];
            foreach ((double[] matrix, double[] bias, double[]? factor) in layers)
            {
                double[] next = [.. bias];
                for (int i = 0; i < next.Length; i++)
                {
                    for (int j = 0; j < values.Length; j++)
                        next[i] += matrix[i * values.Length + j] * values[j];
                    next[i] += factor is null ? 0 : factor[i] * PortableMath.Tanh(next[i]);
                }
                values = next;
            }
            return PortableMath.Sigmoid(values[0]);
        };
    }

    private double[] Row(Parameter parameter, int channel, Func<double, double> function)
    {
        var row = new float[parameter.Count / Channels];
        parameter.Read(channel * row.Length, row);
        return Array.ConvertAll(row, value => function(value));
    }

    /// <summary><c>t = softplus(Matrix) x + Bias; t + tanh(Factor) tanh(t)</c>.</summary>
    internal sealed record Layer(Parameter Matrix, Parameter Bias, Parameter? Factor);
}
