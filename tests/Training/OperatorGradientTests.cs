using Mlic.Native.Evaluation.Measuring;
using Mlic.Native.Kernels.Cpu;

namespace Mlic.Native.Tests.Training;

public class OperatorGradientTests
{
    public static TheoryData<string> Names => [.. EdgeCases.All.Values.Where(test => test.HasGradient).Select(test => test.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void Gradients_match_finite_differences_at_every_vector_width(string name)
    {
        foreach (int width in new[] { 128, 256, 512 })
            Check(EdgeCases.All[name], width);
    }

    /// <summary>
    /// The loss is the output's dot product with fixed random values. Each input and parameter is nudged along a random direction.
    /// </summary>
    private static void Check(KernelCase test, int width)
    {
        var random = new Random(3);
        float[] Noise(long count) => [.. Enumerable.Range(0, (int)count).Select(_ => 2 * random.NextSingle() - 1)];
        using IGradientKernels kernels = CpuKernels.CreateWithGradients(1, width);
        using var tape = new Tape(kernels, learnsWeights: true);
        Operator op = test.Create(KernelHarness.Parameters(Stress.Typical, random));
        if (op is Gdn gdn)
        {
            // Below its floor a root has no slope, and its gradient is deliberately not zero.
            foreach (ref float root in ((ArrayParameter)gdn.GammaRoot).Values.AsSpan())
                root = Math.Abs(root) + 0.05f;
        }

        Shape output = op.OutputShape(
            new Call(Array.ConvertAll(test.Inputs, shape => default(Tensor) with { Shape = shape })) { At = test.At }
        );
        Shape[] shapes = test.Residual is { } lattice ? [.. test.Inputs, output with { Lattice = lattice }] : test.Inputs;
        float[][] values = [.. shapes.Select(shape => Noise(shape.Size)), .. op.Parameters.Select(p => ((ArrayParameter)p).Values)];
        float[] upstream = Noise(output.Size);
        Tensor[] variables = [];
        double Loss()
        {
            tape.Reset();
            kernels.Refresh(op);
            variables = [.. shapes.Select((shape, i) => tape.Variable(shape, values[i]))];
            Tensor result = tape.Apply(
                op,
                new Call(variables.AsSpan(0, test.Inputs.Length))
                {
                    Activation = test.Activation,
                    At = test.At,
                    Step = test.Step,
                    Residual = test.Residual is null ? default : variables[^1],
                }
            );
            tape.AddGradient(result, upstream);
            return result.Values().Zip(upstream, (a, b) => (double)a * b).Sum();
        }

        Loss();
        tape.Backward();
        float[][] ofParameters = Array.ConvertAll(op.Parameters, p => new float[p.Count]);
        Tape.Collect([tape], op, ofParameters);
        float[][] gradients = [.. variables.Select(variable => tape.Gradient(variable).Values()), .. ofParameters];

        for (int n = 0; n < values.Length; n++)
        {
            const float Nudge = 0.004f;
            float[] direction = Noise(values[n].Length),
                original = [.. values[n]];
            double LossAt(float distance)
            {
                for (int i = 0; i < original.Length; i++)
                    values[n][i] = original[i] + distance * direction[i];
                return Loss();
            }

            double measured = (LossAt(Nudge) - LossAt(-Nudge)) / (2 * Nudge),
                claimed = gradients[n].Zip(direction, (a, b) => (double)a * b).Sum();
            double size = gradients[n].Rms() * Math.Sqrt(direction.Length);
            LossAt(0);
            Assert.True(
                size > 0 && Math.Abs(measured - claimed) < 0.01 * size,
                $"argument {n} at {width} bits: {claimed}, but differences give {measured}"
            );
        }
    }
}
