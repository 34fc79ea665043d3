using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers;
using Mlic.Native.Layers.Gated;
using Mlic.Native.Layers.Learning;
using Mlic.Native.Training;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Initialisation;
using Mlic.Native.Training.Optimisation;
using Mlic.Native.Training.Schedules;

namespace Mlic.Native.Tests.Training;

/// <summary>The recipe of the gated family.</summary>
public class GrowingScheduleTests
{
    [Fact]
    public void Only_the_gated_family_has_this_schedule() =>
        Assert.Equal(
            ["gated:tiny"],
            Architectures.ByName.Where(each => each.Key.EndsWith(":tiny", StringComparison.Ordinal))
                .Where(each => Schedule.For(each.Value.Create(), new()) is GrowingSchedule)
                .Select(each => each.Key)
        );

    [Fact]
    public void A_hundred_times_the_pixels_seen_bring_ten_times_the_batch_and_lower_rates()
    {
        Stage At(double megapixels) => new GrowingSchedule(new()).At(new(Step: 1000, Progress: 0.1) { Megapixels = megapixels });
        static double Pixels(Stage stage) => (double)stage.BatchSize * stage.CropSize * stage.CropSize;
        (Stage young, Stage old) = (At(400), At(40_000));
        Assert.Equal(At(0), young);
        Assert.InRange(Pixels(old) / Pixels(young), 9, 11);
        Assert.InRange(old.CropSize, young.CropSize + 64, 512);
        Assert.InRange(old.Rates.Natural / young.Rates.Natural, 0.1, 0.3);
        Assert.InRange(old.Rates.Adam / young.Rates.Adam, 0.3, 0.9);
    }

    [Fact]
    public void A_crop_and_a_batch_that_are_given_never_grow()
    {
        Stage stage = new GrowingSchedule(new() { CropSize = 128, BatchSize = 3 }).At(new(1000, 0.95) { Megapixels = 40_000 });
        Assert.Equal((128, 3), (stage.CropSize, stage.BatchSize));
    }

    [Fact]
    public void The_average_loses_the_noise_follows_the_drift_and_swaps_back()
    {
        var weight = new ArrayParameter("", [500], new float[500]);
        (var average, var random) = (new WeightAverage([weight]), new Random(0));
        for (int step = 0; step < 2000; step++)
        {
            for (int i = 0; i < weight.Count; i++)
                weight.Values[i] = step / 2000f + random.Bell();
            average.Add(step);
        }
        float[] last = weight.ToArray();
        average.Swap();
        Assert.InRange(weight.Values.Average(), 0.94, 1);
        Assert.InRange(weight.Values.Select(value => value - 1).Rms(), 0, 0.15);
        average.Swap();
        Assert.Equal(last, weight.Values);
    }

    [Theory]
    [InlineData(-50, 3)]
    [InlineData(2.5f, -1)]
    [InlineData(1, 0)]
    public void The_penalty_pulls_back_only_gates_that_are_stuck(float logit, float pull)
    {
        (CodecModel model, Corpus corpus) = Fresh();
        Convolution gate = (Convolution)model.Layers.Last(layer => layer.Role == Role.Gate).Op;
        Array.Clear(gate.Weight.Values());
        Array.Fill(gate.Bias.Values(), logit);
        using var kernels = CpuKernels.CreateWithGradients(1);
        using var objective = new Objective(kernels, model, Distortion.Mse, 0.013);
        var crop = new Crop(64);
        corpus.CutForValidation(crop, new Random(0));
        objective.Evaluate(crop, Step.Nearest(1), Relaxation.Rounded, new Random(0), weight: 0);
        GatePenalty.Add(model, objective.Tape, weight: 1);
        objective.Tape.Backward();
        float[][] gradients = [new float[gate.Weight.Count], new float[gate.Filters]];
        Tape.Collect([objective.Tape], gate, gradients);
        Assert.All(gradients[1], gradient => Assert.Equal(-0.1 * pull / gate.Filters, gradient, 1e-5));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_step_opens_a_shut_gate_only_by_the_penalty(bool isGrowing)
    {
        (CodecModel model, Corpus corpus) = Fresh();
        Convolution gate = (Convolution)model.Layers.Last(layer => layer.Role == Role.Gate).Op;
        Array.Clear(gate.Weight.Values());
        Array.Fill(gate.Bias.Values(), -200);
        using var trainer = new Trainer(model, corpus, new() { CropSize = 64, BatchSize = 1 }, threads: 1);
        for (int step = 0; step < 48; step++)
            trainer.Step(step, trainer.Schedule.At(new(step, 0)) with { Phase = isGrowing ? Phase.Growing : Phase.FineTuning });
        Assert.Equal(isGrowing, gate.Bias.Values().Average() > -199.9995);
    }

    [Fact]
    public void One_wild_crop_at_most_doubles_the_size_of_a_step()
    {
        var running = new ChannelMoments([1, 1], [4, 4], [2, 2]);
        running.Blend(new([1e5f, float.NaN], [1e10f, float.NaN], [1e9f, float.NaN]), share: 0.02f, widest: 50);
        Assert.InRange(running.Squares[0], 5, 16);
        Assert.InRange(running.Means[0], 1.1, 2);
        Assert.Equal((1, 4, 2), (running.Means[1], running.Squares[1], running.Details[1]));
    }

    [Fact]
    public void A_fresh_thumbnail_gives_the_means_of_the_first_slice()
    {
        CodecModel model = Fresh().Model;
        using IKernels kernels = CpuKernels.Create(1);
        using var ops = new Executor(kernels);
        Tensor latent = ops.Noise(new Shape(4, 4, model.Analysis.Outputs, NumberFormat.Float), seed: 1);
        float[] values = latent.Slice(0, Thumbnail.Channels).Values(),
            thumbnail = model.HyperSynthesis.Forward(ops, model.HyperAnalysis.Forward(ops, latent)).Slice(0, Thumbnail.Channels).Values();
        Assert.All(
            thumbnail.Index(),
            each => Assert.Equal(values.Chunk(Thumbnail.Channels).Average(at => at[each.Index % Thumbnail.Channels]), each.Item, 1e-5)
        );
    }

    private static (CodecModel Model, Corpus Corpus) Fresh()
    {
        (CodecModel model, var corpus) = (GatedDesign.Tiny.Create(), new Corpus([Fixtures.Photo(300, 200)]));
        RandomInitialisation.Apply(model, corpus, linear: true, new Random(0), threads: 1);
        return (model, corpus);
    }
}
