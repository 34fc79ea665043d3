using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Layers.Learning;
using Mlic.Native.Models;
using Mlic.Native.Training;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Initialisation;
using Mlic.Native.Training.Optimisation;
using Mlic.Native.Training.Schedules;

namespace Mlic.Native.Tests.Training;

/// <summary>The part of the recipe that a model meets only after thousands of steps, or when it is fine-tuned.</summary>
public sealed class FineTuningTests : IDisposable
{
    private readonly IGradientKernels kernels = CpuKernels.CreateWithGradients(1);
    private readonly Crop crop = new(256);

    public FineTuningTests() => new Corpus([Fixtures.Photo(256, 256)]).CutForValidation(crop, new Random(0));

    public void Dispose() => kernels.Dispose();

    [Theory]
    [InlineData(true, 20_000, 4000, true)]
    [InlineData(true, 5000, 4000, false)]
    [InlineData(false, 3000, 0, true)]
    [InlineData(false, 500, 0, false)]
    public void The_optimiser_is_reset_for_fine_tuning_and_only_a_long_run_reinitialises_units(
        bool isFresh,
        int steps,
        int from,
        bool redraws
    )
    {
        var schedule = new TwoPhaseSchedule(new Recipe { IsFresh = isFresh, Steps = steps });
        Stage[] stages = [.. Enumerable.Range(0, steps).Select(step => schedule.At(new(step, (double)step / steps)))];
        Assert.Equal(from, Array.FindIndex(stages, stage => stage.Phase == Phase.FineTuning));
        Assert.Equal(from, Array.FindLastIndex(stages, stage => stage.StepInPhase == 0));
        Assert.Equal(redraws ? [from] : [], Enumerable.Range(0, steps).Where(step => stages[step].Reinitialises));
        Assert.InRange(stages[from].Rates.Adam, 0, 0.1 * stages[from + 60].Rates.Adam);
    }

    [Fact]
    public void Reinitialising_wakes_a_dead_layer_and_keeps_the_loss()
    {
        CodecModel model = Fixtures.Seeded("mlic++:tiny");
        Branch[] branches = [.. model.Branches];
        foreach (Branch branch in branches)
            Array.Fill(branch.Hidden.Bias.Values(), -100);
        using var objective = new Objective(kernels, model, Distortion.Mse, 0.013);
        double Loss() => objective.Evaluate(crop, Step.One, Relaxation.Rounded, new Random(0)).Loss;
        IEnumerable<double> SharesOn() =>
            branches.Select(b => objective.Tape.Entries.Single(e => e.Op == b.Hidden).Saved.Values().Average(sum => sum > 0 ? 1.0 : 0));

        double before = Loss();
        Assert.Equal(0, SharesOn().Max());
        Reinitialisation.Apply(model, objective.Tape, new Random(0));
        foreach (Operator op in model.Operators)
            kernels.Refresh(op);
        Assert.Equal(1, Loss() / before, 1e-4);
        Assert.All(SharesOn(), share => Assert.InRange(share, 0.25, 0.75));
    }

    [Fact]
    public void Under_centring_a_filter_neither_feels_nor_moves_the_mean()
    {
        Convolution op = Fixtures.Seeded("mlic++:tiny").Branches[0].Hidden;
        (float[] weight, float[] bias, float[] means) = (op.Weight.Values(), op.Bias.Values(), [3, -2, 5]);
        float[] Outputs() => [.. weight.Chunk(27).Zip(bias, (filter, b) => b + filter.Select((w, i) => w * means[i % 3]).Sum())];

        // These are the gradients where the input is nothing but its mean.
        float[] byBias = [.. bias.Select((_, filter) => 1f + filter)],
            byWeight = [.. weight.Select((_, i) => byBias[i / 27] * means[i % 3])],
            before = Outputs();
        var centring = new Centring(op, means, byWeight, byBias);
        Assert.Equal(0, byWeight.Rms());
        Array.Fill(weight, 0.5f);
        centring.Restore();
        Assert.InRange(Outputs().Minus(before).Rms(), 0, 1e-4);
    }

    [Fact]
    public void The_control_variate_makes_the_gradient_of_the_latent_quieter_and_leaves_the_bits()
    {
        using var builtIn = Model.BuiltIn();
        using var tape = new Tape(kernels, learnsWeights: false);
        (CodecModel model, Step step) = (builtIn.Networks, Step.Nearest(0.3));
        (double Bits, double Noise) Measure(bool cancels)
        {
            tape.Reset();
            var coder = new RelaxedCoder(tape, model) { Relaxation = Relaxation.Mixed, UsesControlVariate = cancels };
            Tensor analysed = model.Analysis.Forward(tape.Executor, tape.Constant(crop.Shape, crop.Rgb), step),
                latent = tape.Variable(analysed.Shape, analysed.Values()),
                decoded = model.Synthesis.Forward(tape, coder.Walk(latent, step), step);
            tape.AddGradient(decoded, [.. decoded.Values().Zip(crop.Rgb, (a, b) => a - b)]);
            tape.Backward();
            return (coder.Bits, tape.Gradient(latent).Values().Rms());
        }

        ((double Bits, double Noise) plain, (double Bits, double Noise) cancelled) = (Measure(false), Measure(true));
        Assert.Equal(plain.Bits, cancelled.Bits);
        Assert.InRange(cancelled.Noise / plain.Noise, 0.3, 0.9);
    }
}
