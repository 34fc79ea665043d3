using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Layers.Learning;
using Mlic.Native.Pictures;
using Mlic.Native.Training;
using Mlic.Native.Training.Data;
using Mlic.Native.WeightLoader.Checkpoints;
using Mlic.Native.WeightLoader.Import;
using Xunit.Abstractions;

namespace Mlic.Native.Tests.Training;

public class LossGradientTests(ITestOutputHelper log)
{
    [SkippableFact]
    public void The_whole_loss_and_its_gradient_match_PyTorch()
    {
        static List<Parameter> Import(string path) =>
            MlicPlusPlusKeys.Import(Checkpoint.Read(new MemoryStream(File.ReadAllBytes(path)))).Parameters;
        using var folder = new TemporaryFolder();
        string pilot = Places.Shared("oracle/pilot.pth.tar");
        Crop crop = PhotoCrop(128);
        Outcome oracle = Runs.Torch(
            "Training/oracle_gradient.py",
            pilot,
            folder.Write("rgb", MemoryMarshal.AsBytes(crop.Rgb.AsSpan()).ToArray()),
            "128",
            "1.5",
            folder["gradient"]
        );

        // Importing reorders a gradient just as it does the weights.
        Dictionary<string, float[]> expected = Import(folder["gradient"]).ToDictionary(p => p.Name, p => p.ToArray());
        CodecModel model = ModelFamilies.Build("mlic++", Import(pilot), ModelTraits.None);
        using IGradientKernels kernels = CpuKernels.CreateWithGradients(1);
        using var objective = new Objective(kernels, model, Distortion.Mse, 0.013);
        Assert.Equal(
            double.Parse(oracle.Output),
            objective.Evaluate(crop, Step.Nearest(1.5), Relaxation.Rounded, new Random(0)).Loss,
            1e-4
        );

        Dictionary<Parameter, float[]> actual = Gradients(objective, model);
        Assert.Equal(expected.Count - 1, actual.Count);
        double typical = expected.Values.Select(Fixtures.Rms).Order().ElementAt(expected.Count / 2);
        var errors = actual
            .Select(pair =>
                (pair.Key.Name, Error: pair.Value.Minus(expected[pair.Key.Name]).Rms() / (expected[pair.Key.Name].Rms() + 0.01 * typical))
            )
            .ToList();
        log.WriteLine($"largest relative error: {errors.MaxBy(e => e.Error)}");
        Assert.All(errors, e => Assert.InRange(e.Error, 0, 0.01));
    }

    [Fact]
    public void The_MS_SSIM_gradient_matches_finite_differences()
    {
        var random = new Random(7);
        float[] original = PhotoCrop(192).Rgb,
            gradient = new float[original.Length];
        float[] decoded = [.. original.Select((value, i) => 0.9f * value + 0.1f * MathF.Sin(i / 9000f) + 0.1f * random.NextSingle())];
        Assert.InRange(MsSsim.Measure(original, decoded, 192, 192, gradient), 0.8, 0.99);
        Assert.Equal(1, MsSsim.Measure(original, original, 192, 192), 1e-6);
        foreach (float[] direction in new[] { decoded.Minus(original), [.. original.Select((_, i) => i < original.Length / 2 ? 0.1f : 0)] })
        {
            double At(float distance) => MsSsim.Measure(original, [.. decoded.Zip(direction, (a, b) => a + distance * b)], 192, 192);
            Assert.Equal(1, (At(0.02f) - At(-0.02f)) / 0.04 / gradient.Zip(direction, (a, b) => (double)a * b).Sum(), 0.01);
        }
    }

    [Theory]
    [InlineData(0.2f, 0.3f)]
    [InlineData(-1.4f, 0.5f)]
    [InlineData(7, 30)]
    public void The_rate_of_a_symbol_has_the_slopes_it_claims(float residual, float scale)
    {
        static double Bits(float r, float s) => GaussianRate.Bits(r, s, out _, out _);
        GaussianRate.Bits(residual, scale, out float byResidual, out float byScale);
        float nudge = scale / 100;
        Assert.Equal(1, (Bits(residual + nudge, scale) - Bits(residual - nudge, scale)) / (2 * nudge) / byResidual, 0.01);
        Assert.Equal(1, (Bits(residual, scale + nudge) - Bits(residual, scale - nudge)) / (2 * nudge) / byScale, 0.01);
    }

    /// <summary>Kept off black and white, where the loss forgives overshoot and the oracle's does not.</summary>
    private static Crop PhotoCrop(int size)
    {
        var crop = new Crop(size);
        Array.ConvertAll(Fixtures.Photo(size, size).Pixels, level => (level + 1) / 257f).CopyTo(crop.Rgb, 0);
        return crop;
    }

    private static Dictionary<Parameter, float[]> Gradients(Objective objective, CodecModel model)
    {
        objective.Tape.Backward();
        var all = new Dictionary<Parameter, float[]>();
        foreach (Operator op in model.Operators)
            Tape.Collect([objective.Tape], op, Array.ConvertAll(op.Parameters, p => all[p] = new float[p.Count]));
        foreach (Parameter p in model.HyperPrior.Layers.SelectMany(l => new[] { l.Matrix, l.Bias, l.Factor }).Where(p => p is not null))
            objective.Coder.Prior.Collect(p, all[p] = new float[p.Count]);
        return all;
    }
}
