using MathNet.Numerics.LinearAlgebra;
using Mlic.Native.Kernels.Cpu.Products;
using Matrix = Mlic.Native.Kernels.Cpu.Products.Matrix;

namespace Mlic.Native.Training.Initialisation;

/// <summary>The principal components of a map's 2x2 groups of positions, ordered (dy, dx, channel).</summary>
/// <param name="Basis">One row for each output. Outputs beyond the inputs' rank are zero.</param>
/// <param name="Deviations">Of each output.</param>
internal sealed record BlockTransform(int Inputs, float[] Mean, float[] Basis, float[] Deviations)
{
    public int Outputs => Deviations.Length;

    /// <summary>Fits the transform to a square map, and replaces the map by its transform.</summary>
    /// <param name="ranks">For each output, which component it carries, counting from the largest.</param>
    public static BlockTransform Fit(ref float[] map, int channels, IReadOnlyList<int> ranks)
    {
        int half = (int)Math.Sqrt(map.Length / channels) / 2,
            count = half * half,
            inputs = 4 * channels;
        float[] groups = new float[map.Length],
            mean = new float[inputs],
            covariance = new float[inputs * inputs];
        for (int n = 0; n < 2 * count; n++)
            map.AsSpan(((n / 2 / half * 2 + n % 2) * half + n / 2 % half) * 2 * channels, 2 * channels)
                .CopyTo(groups.AsSpan(n * 2 * channels));
        for (int n = 0; n < count; n++)
            TensorPrimitives.MultiplyAdd(groups.AsSpan(n * inputs, inputs), 1f / count, mean, mean);
        for (int n = 0; n < count; n++)
            TensorPrimitives.Subtract(groups.AsSpan(n * inputs, inputs), mean, groups.AsSpan(n * inputs, inputs));
        var samples = new Matrix(groups, count, inputs);
        Matrices.Multiply(samples.Transposed, samples, covariance);

        // The eigenvalues come smallest first.
        var eigen = CreateMatrix.Dense(inputs, inputs, (i, j) => (double)covariance[i * inputs + j] / count).Evd(Symmetricity.Symmetric);
        float[] basis = new float[ranks.Count * inputs],
            deviations = new float[ranks.Count];
        for (int output = 0; output < ranks.Count; output++)
        {
            int column = inputs - 1 - ranks[output];
            if (column < 0 || eigen.EigenValues[column].Real < 1e-9)
                continue;
            deviations[output] = (float)Math.Sqrt(eigen.EigenValues[column].Real);
            for (int i = 0; i < inputs; i++)
                basis[output * inputs + i] = (float)eigen.EigenVectors[i, column];
        }

        map = new float[count * ranks.Count];
        Matrices.Multiply(samples, new Matrix(basis, ranks.Count, inputs).Transposed, map);
        return new BlockTransform(inputs, mean, basis, deviations);
    }

    /// <summary>Writes the transform into a convolution of stride 2, each output multiplied by its gain.</summary>
    public void WriteForward(Convolution op, Func<int, float> gain)
    {
        (float[] weight, float[] bias) = Cleared(op);
        for (int output = 0, centre = op.Size / 2; output < Outputs; output++)
        {
            ReadOnlySpan<float> row = Basis.AsSpan(output * Inputs, Inputs);
            for (int i = 0; i < Inputs; i++)
            {
                int corner = i / op.Inputs;
                weight[((output * op.Size + centre + corner / 2) * op.Size + centre + corner % 2) * op.Inputs + i % op.Inputs] =
                    gain(output) * row[i];
            }
            bias[output] = -gain(output) * TensorPrimitives.Dot(row, Mean);
        }
    }

    /// <summary>Writes the inverse into a sub-pixel convolution, whose inputs come multiplied by <paramref name="gain"/>.</summary>
    public void WriteInverse(Convolution op, float gain)
    {
        (float[] weight, float[] bias) = Cleared(op);
        for (int filter = 0, taps = op.Size * op.Size; filter < Inputs; filter++)
        {
            for (int c = 0; c < Outputs; c++)
                weight[(filter * taps + taps / 2) * Outputs + c] = Basis[c * Inputs + filter] / gain;
            bias[filter] = Mean[filter];
        }
    }

    public static (float[] Weight, float[] Bias) Cleared(Convolution op)
    {
        (float[] weight, float[] bias) = (op.Weight.Values(), op.Bias.Values());
        Array.Clear(weight);
        Array.Clear(bias);
        return (weight, bias);
    }
}
