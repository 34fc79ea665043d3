using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Layers.Learning;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Initialisation;
using Mlic.Native.Training.Optimisation;
using Mlic.Native.Training.Schedules;

namespace Mlic.Native.Training;

/// <summary>Takes training steps. Each thread runs whole crops on a tape of its own, so threads meet only twice in a step.</summary>
internal sealed class Trainer : IDisposable
{
    private const int ValidationCrops = 24,
        ValidationSize = 320;

    /// <summary>Each needs the memory of a tape.</summary>
    private const int ValidationThreads = 4;

    /// <summary>What noise costs a pixel even where every symbol is zero, which says nothing about a crop.</summary>
    private const double NoiseBits = 0.19;

    private readonly IGradientKernels kernels = CpuKernels.CreateWithGradients(threads: 1);
    private readonly CodecModel model;
    private readonly Corpus corpus;
    private readonly Recipe recipe;
    private readonly WorkerTeam team;
    private readonly Objective[] workers;
    private readonly Crop?[] crops;
    private readonly Optimiser optimiser;
    private readonly WeightAverage? average;

    public Trainer(CodecModel model, Corpus corpus, Recipe recipe, int threads)
    {
        (this.model, this.corpus, this.recipe) = (model, corpus, recipe);
        team = WorkerTeam.Join(threads);
        workers =
        [
            .. Enumerable.Range(0, threads).Select(_ => new Objective(kernels, model, recipe.Distortion, recipe.DistortionWeight)),
        ];
        crops = new Crop?[workers.Length];
        optimiser = new Optimiser(kernels, model, recipe.Optimiser);
        Schedule = Schedule.For(model, recipe);
        average = Schedule.Averages ? new WeightAverage(model.Parameters) : null;
    }

    public Schedule Schedule { get; }

    /// <summary>One update. Its crops and noise depend only on the seed and on <paramref name="draw"/>.</summary>
    public Score Step(int draw, Stage stage)
    {
        if (stage.Reinitialises && Optimiser.RevivesUnits(model))
            Reinitialise(new Random(Mix(recipe.Seed, draw, -1)));
        var scores = new Score[stage.BatchSize];
        team.For(
            Math.Min(workers.Length, scores.Length),
            index =>
            {
                Objective worker = workers[index];
                (worker.Coder.HyperRateWeight, worker.Coder.UsesControlVariate) = (stage.HyperRateWeight, stage.Phase != Phase.Pretraining);
                worker.TrainsEncoder = !stage.FreezesEncoder;
                Crop crop = crops[index] = crops[index]?.Size == stage.CropSize ? crops[index]! : new Crop(stage.CropSize);
                for (int n = index; n < scores.Length; n += workers.Length)
                {
                    var random = new Random(Mix(recipe.Seed, draw, n));
                    float weight = corpus.CutForTraining(crop, random) / scores.Length;

                    // Every batch covers the range of steps evenly.
                    Step quantisation = StepAt(((n + draw) % scores.Length + random.NextDouble()) / scores.Length);
                    scores[n] = worker.Evaluate(
                        crop,
                        quantisation,
                        stage.FreezesEncoder ? Relaxation.Rounded : Relaxation.Mixed,
                        random,
                        weight
                    );
                    worker.Tape.Scale(CropWeight(scores[n].Loss - (stage.FreezesEncoder ? 0 : NoiseBits * quantisation.Value)));
                    if (stage.Phase == Phase.Growing)
                        GatePenalty.Add(model, worker.Tape, weight);
                    if (n == 0)
                        optimiser.Observe(worker.Tape, stage);
                    worker.Tape.Backward();
                }
            }
        );
        optimiser.Update(workers, team, stage);
        average?.Add(stage.StepInPhase);
        return Score.Mean(scores);
    }

    /// <summary>The loss on fixed crops of the held-out photos, with real rounding.</summary>
    public Score Validate()
    {
        var scores = new Score[ValidationCrops];
        int threads = Math.Min(workers.Length, ValidationThreads);
        void Measure(int index)
        {
            var crop = new Crop(Math.Min(ValidationSize, 2 * (recipe.CropSize ?? ValidationSize)));
            for (int n = index; n < scores.Length; n += threads)
            {
                var random = new Random(Mix(0, -1, n));
                corpus.CutForValidation(crop, random);
                scores[n] = workers[index].Evaluate(crop, StepAt((n + 0.5) / scores.Length), Relaxation.Rounded, random, weight: 0);
            }
        }
        WithResult(() => team.For(threads, Measure));
        return Score.Mean(scores);
    }

    /// <summary>Does something with the model as it is to be judged and saved, which may be with its weights averaged.</summary>
    public void WithResult(Action action)
    {
        SwapAverage();
        try
        {
            action();
        }
        finally
        {
            SwapAverage();
        }
    }

    public void Transfer(StateArchive archive)
    {
        optimiser.Transfer(archive);
        average?.Transfer(archive);
        Refresh();
    }

    public void Dispose()
    {
        foreach (Objective worker in workers)
            worker.Dispose();
        kernels.Dispose();
        team.Dispose();
    }

    /// <summary>
    /// <see cref="HashCode"/> differs from process to process, and neighbouring seeds give <see cref="Random"/> related streams.
    /// </summary>
    private static int Mix(params ReadOnlySpan<int> parts) =>
        (int)(System.IO.Hashing.XxHash32.HashToUInt32(System.Runtime.InteropServices.MemoryMarshal.AsBytes(parts)) >> 1);

    /// <summary>Weights a crop down as its loss rises, since the busiest would drown the others out.</summary>
    private static float CropWeight(double loss) => (float)Math.Pow(1.7 / (0.4 + Math.Max(0, loss)), 0.6);

    private void Reinitialise(Random random)
    {
        using var objective = new Objective(kernels, model, recipe.Distortion, recipe.DistortionWeight);
        Crop photos = Crop.Mosaic(4, 128, crop => corpus.CutForTraining(crop, random));
        objective.Evaluate(photos, StepAt(0.5), Relaxation.Rounded, random, weight: 0);
        Reinitialisation.Apply(model, objective.Tape, random);
        Refresh();
    }

    private void SwapAverage()
    {
        if (average is null)
            return;
        average.Swap();
        Refresh();
    }

    /// <summary>Tells the kernels and the workers that any parameter may have changed.</summary>
    private void Refresh()
    {
        foreach (Operator op in model.Operators)
            kernels.Refresh(op);
        foreach (Objective worker in workers)
            worker.Coder.Prior.Refresh();
    }

    private Step StepAt(double share) =>
        Kernels.Operators.Step.Nearest(recipe.FinestStep * Math.Pow(recipe.CoarsestStep / recipe.FinestStep, share));
}
