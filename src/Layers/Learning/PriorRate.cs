using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Layers.Learning;

/// <summary>The bits of a hyper-latent under a <see cref="FactorizedPrior"/>, with their gradients. One thread uses it at a time.</summary>
internal sealed class PriorRate
{
    private const int Depth = FactorizedPrior.Depth,
        Width = FactorizedPrior.MaxWidth;

    private readonly FactorizedPrior prior;
    private readonly Stage[] stages;

    /// <summary>For the lower and the upper edge of a bin: each stage's inputs, and the tanh of its sums.</summary>
    private readonly double[,,] inputs = new double[2, Depth + 1, Width],
        bends = new double[2, Depth, Width];

    public PriorRate(FactorizedPrior prior)
    {
        this.prior = prior;
        stages = Array.ConvertAll(prior.Layers, layer => new Stage(layer));
        Refresh();
    }

    public float[] Medians { get; private set; } = [];

    /// <summary>Reads the parameters again.</summary>
    public void Refresh()
    {
        Medians = prior.Medians.ToArray();
        foreach (Stage stage in stages)
            stage.Refresh();
    }

    /// <summary>Adds <paramref name="weight"/> times the gradient to the parameters' sums, and returns the value's own.</summary>
    public double Bits(int channel, double value, double weight, out float gradient)
    {
        double low = Logit(0, channel, value - 0.5),
            high = Logit(1, channel, value + 0.5),
            side = low + high > 0 ? -1 : 1;
        double below = Sigmoid(side * low),
            above = Sigmoid(side * high),
            mass = Math.Abs(above - below) + GaussianRate.LeastMass;
        double slope = -weight / (mass * Math.Log(2));
        gradient = (float)(Backward(1, channel, slope * above * (1 - above)) + Backward(0, channel, -slope * below * (1 - below)));
        return -Math.Log2(mass);
    }

    /// <summary>Adds what has been summed for one of the prior's parameters to <paramref name="gradient"/>, and clears it.</summary>
    public void Collect(Parameter parameter, float[] gradient)
    {
        foreach (Stage stage in stages)
        {
            double[]? sums =
                parameter == stage.Layer.Matrix ? stage.MatrixSums
                : parameter == stage.Layer.Bias ? stage.BiasSums
                : parameter == stage.Layer.Factor ? stage.FactorSums
                : null;
            for (int i = 0; sums is not null && i < sums.Length; sums[i++] = 0)
            {
                // The slopes of softplus and of tanh, from their values.
                gradient[i] += (float)(
                    sums[i]
                    * (
                        sums == stage.MatrixSums ? 1 - Math.Exp(-stage.Matrix[i])
                        : sums == stage.FactorSums ? 1 - stage.Factor[i] * stage.Factor[i]
                        : 1
                    )
                );
            }
        }
    }

    private static double Sigmoid(double x) => 1 / (1 + Math.Exp(-x));

    private double Logit(int edge, int channel, double x)
    {
        inputs[edge, 0, 0] = x;
        for (int s = 0; s < Depth; s++)
        {
            Stage stage = stages[s];
            for (int i = 0, unit = channel * stage.Outputs; i < stage.Outputs; i++, unit++)
            {
                double sum = stage.Bias[unit];
                for (int j = 0; j < stage.Inputs; j++)
                    sum += stage.Matrix[unit * stage.Inputs + j] * inputs[edge, s, j];
                bends[edge, s, i] = 2 * Sigmoid(2 * sum) - 1;
                inputs[edge, s + 1, i] = sum + stage.Factor[unit] * bends[edge, s, i];
            }
        }
        return inputs[edge, Depth, 0];
    }

    private double Backward(int edge, int channel, double upstream)
    {
        Span<double> after = stackalloc double[Width],
            before = stackalloc double[Width];
        after[0] = upstream;
        for (int s = Depth - 1; s >= 0; s--)
        {
            Stage stage = stages[s];
            before.Clear();
            for (int i = 0, unit = channel * stage.Outputs; i < stage.Outputs; i++, unit++)
            {
                double bend = bends[edge, s, i],
                    bySum = after[i] * (1 + stage.Factor[unit] * (1 - bend * bend));
                stage.FactorSums[unit] += after[i] * bend;
                stage.BiasSums[unit] += bySum;
                for (int j = 0; j < stage.Inputs; j++)
                {
                    stage.MatrixSums[unit * stage.Inputs + j] += bySum * inputs[edge, s, j];
                    before[j] += bySum * stage.Matrix[unit * stage.Inputs + j];
                }
            }
            before.CopyTo(after);
        }
        return after[0];
    }

    /// <summary>A layer's values after softplus and tanh, and the gradients with respect to those.</summary>
    private sealed class Stage(FactorizedPrior.Layer layer)
    {
        public FactorizedPrior.Layer Layer { get; } = layer;

        public int Outputs { get; } = layer.Matrix.Dimensions[1];

        public int Inputs { get; } = layer.Matrix.Dimensions[2];

        public double[] Matrix { get; private set; } = [];

        public double[] Bias { get; private set; } = [];

        public double[] Factor { get; private set; } = [];

        public double[] MatrixSums { get; } = new double[layer.Matrix.Count];

        public double[] BiasSums { get; } = new double[layer.Bias.Count];

        public double[] FactorSums { get; } = new double[layer.Bias.Count];

        public void Refresh()
        {
            Matrix = Array.ConvertAll(Layer.Matrix.ToArray(), x => PortableMath.Softplus(x));
            Bias = Array.ConvertAll(Layer.Bias.ToArray(), x => (double)x);
            Factor = Array.ConvertAll(Layer.Factor?.ToArray() ?? new float[Bias.Length], x => Math.Tanh(x));
        }
    }
}
