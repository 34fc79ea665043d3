using System.Diagnostics;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using Mlic.Native.Models;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Initialisation;
using Mlic.Native.Training.Optimisation;
using Mlic.Native.WeightLoader;

namespace Mlic.Native.Training;

/// <summary>Where a run stands.</summary>
internal record struct RunPosition
{
    public int Step;

    /// <summary>Batches drawn. It runs ahead of the step after a step back, so that the same batches do not come again.</summary>
    public int Draws;
    public int StepsBack;
    public double Seconds;
    public double Megapixels;
    public double BestLoss;
}

/// <summary>What a run needs from its host: somewhere to keep its files, and someone to tell.</summary>
internal interface ITrainingHost
{
    /// <summary>The state that <see cref="Save"/> last wrote, or null.</summary>
    Stream? OpenState();

    /// <summary>Replaces the saved state and the model file, each whole or not at all.</summary>
    void Save(Action<Stream> writeState, Action<Stream> writeModel);

    void Stepped(double progress, RunPosition position, Score score);

    /// <param name="training">Over the steps since the last validation; null before the first.</param>
    /// <param name="diverged">Whether the run now goes back to its saved state, with smaller steps.</param>
    void Validated(RunPosition position, Score? training, Score validation, bool diverged);
}

/// <summary>The training loop: the schedule, validation, saved states, and stepping back from a divergence.</summary>
internal sealed class TrainingRun(StartingModel start, Recipe recipe, ITrainingHost host)
{
    /// <summary>A validation loss this much above the best so far is a divergence.</summary>
    private const double Divergence = 1.3;

    /// <summary>About 38 dB over the default steps, where a photo loses only its grain and its faintest texture.</summary>
    private const double DefaultQuality = 80;

    private const int MostStepsBack = 8;
    private const double SecondsBetweenSaves = 240;

    /// <summary>A run in steps must repeat exactly, so it goes by these instead of the clock.</summary>
    private const double MegapixelsBetweenSaves = 150;

    private readonly CodecModel model = start.Networks;
    private readonly ModelDescription description = start.Description;
    private readonly double earlierSteps = Total(start.Description, "steps"),
        earlierMegapixels = Total(start.Description, "megapixels");
    private RunPosition position;

    /// <summary>A hash of the photos and of the weights that the run started from.</summary>
    private ulong origin;

    public RunPosition Position => position;

    private double Progress => recipe.Steps is { } steps ? (double)position.Step / steps : position.Seconds / (60 * recipe.Minutes);

    /// <summary>Trains until the recipe's length is reached, and returns the last validation score. Cancelling saves first.</summary>
    public Score Train(Corpus corpus, int threads, CancellationToken cancellation)
    {
        var hash = new XxHash3((long)corpus.Fingerprint);
        foreach (Parameter parameter in recipe.IsFresh ? [] : model.Parameters)
            hash.Append(MemoryMarshal.AsBytes<float>(parameter.Values()));
        origin = hash.GetCurrentHashAsUInt64();

        using Stream? saved = host.OpenState();
        if (recipe.IsFresh && saved is null)
            RandomInitialisation.Apply(model, corpus, recipe.StartsFromPca, new Random(recipe.Seed), threads);
        if (
            recipe.Distortion is Distortion.Visual
            && saved is null
            && description.Provenance.GetValueOrDefault("distortion") != recipe.Distortion.Name
        )
            LumaFold.Apply(model);
        using var trainer = new Trainer(model, corpus, recipe, threads);
        if (saved is not null)
            Transfer(trainer, saved, isReading: true);
        saved?.Dispose();

        IEnumerable<Parameter> Previews() => Progress < 1 ? [] : PreviewFit.For(model, corpus, recipe, threads);
        void Save() =>
            host.Save(
                state => Transfer(trainer, state, isReading: false),
                output => trainer.WithResult(() => WriteModel(output, Previews()))
            );
        Score validation = trainer.Validate();
        if (saved is null)
        {
            position.BestLoss = validation.Loss;
            Save();
        }
        else if (Progress >= 1)
        {
            // The run is over, but its model may have been deleted since.
            Save();
        }
        host.Validated(position, training: null, validation, diverged: false);
        while (Progress < 1)
        {
            Score training = TrainAWhile(trainer, cancellation);
            validation = trainer.Validate();
            bool diverged = !(validation.Loss <= Divergence * position.BestLoss);
            host.Validated(position, training, validation, diverged);
            if (diverged)
            {
                StepBack(trainer);
                validation = trainer.Validate();
            }
            position.BestLoss = Math.Min(position.BestLoss, validation.Loss);
            Save();
            cancellation.ThrowIfCancellationRequested();
        }
        return validation;
    }

    /// <summary>Steps until it is time to validate: a quarter of the run at most, and at once if the loss is no longer finite.</summary>
    private Score TrainAWhile(Trainer trainer, CancellationToken cancellation)
    {
        var scores = new List<Score>();
        double until = Math.Min(1, Progress + 0.25);
        RunPosition from = position;
        bool IsDue() =>
            recipe.Steps is null
                ? position.Seconds >= from.Seconds + SecondsBetweenSaves
                : position.Megapixels >= from.Megapixels + MegapixelsBetweenSaves;
        do
        {
            long began = Stopwatch.GetTimestamp();
            Stage stage = trainer.Schedule.At(
                new(position.Step, Progress) { EarlierSteps = earlierSteps, Megapixels = earlierMegapixels + position.Megapixels }
            );
            stage = stage with { Rates = stage.Rates * Math.Pow(0.6, position.StepsBack) };
            scores.Add(trainer.Step(position.Draws++, stage));
            position.Step++;
            position.Megapixels += stage.BatchSize * stage.CropSize * stage.CropSize / 1e6;
            position.Seconds += Stopwatch.GetElapsedTime(began).TotalSeconds;
            host.Stepped(Progress, position, scores[^1]);
        } while (
            Progress < until && !IsDue() && scores.Count < 1000 && double.IsFinite(scores[^1].Loss) && !cancellation.IsCancellationRequested
        );
        return Score.Mean(scores);
    }

    private void StepBack(Trainer trainer)
    {
        RunPosition failed = position;
        if (failed.StepsBack == MostStepsBack)
            throw new InvalidDataException(
                $"training diverged {MostStepsBack + 1} times; the last good model is saved; start again with a lower --rate"
            );
        using Stream saved = host.OpenState() ?? throw new InvalidDataException("training diverged, and its saved state is gone");
        Transfer(trainer, saved, isReading: true);
        position = failed with { Step = position.Step, Megapixels = position.Megapixels, StepsBack = failed.StepsBack + 1 };
    }

    /// <summary>What earlier runs added to one of the model's totals.</summary>
    private static double Total(ModelDescription description, string key) =>
        double.TryParse(description.Provenance.GetValueOrDefault(key), System.Globalization.CultureInfo.InvariantCulture, out double total)
        && double.IsFinite(total)
            ? Math.Max(0, total)
            : 0;

    private void WriteModel(Stream output, IEnumerable<Parameter> previews)
    {
        Dictionary<string, string> provenance = new(description.Provenance)
        {
            ["source"] = description.Provenance.GetValueOrDefault("source", "mlic train"),
            ["distortion"] = recipe.Distortion.Name,
        };
        foreach (
            (string key, double added) in new[]
            {
                ("steps", position.Step),
                ("megapixels", position.Megapixels),
                ("minutes", position.Seconds / 60),
            }
        )
        {
            // A run counted in steps repeats byte for byte, so it leaves its time out.
            if (key != "minutes" || recipe.Steps is null)
                provenance[key] = FormattableString.Invariant($"{Total(description, key) + added:F0}");
        }
        ModelDescription trained = description with
        {
            FinestStep = recipe.FinestStep,
            CoarsestStep = recipe.CoarsestStep,
            DefaultQuality = DefaultQuality,
            DefaultStep = recipe.DefaultStep,
            Provenance = provenance,
            BearsLargeTiles = null,
        };
        Model.Save(output, trained, [.. model.Parameters, .. previews], half: true);
    }

    /// <summary>A state starts with a hash of what it must agree on to be resumed: all but the run's length and learning rates.</summary>
    private void Transfer(Trainer trainer, Stream stream, bool isReading)
    {
        string settings =
            FormattableString.Invariant($"4 {origin} {recipe.Seed} {recipe.Distortion} {recipe.DistortionWeight} {recipe.Optimiser} ")
            + $"{description.Family} {description.Traits}";
        string shapes = string.Concat(
            model.Parameters.OrderBy(p => p.Name, StringComparer.Ordinal).Select(p => $" {p.Name} {string.Join('x', p.Dimensions)}")
        );
        ulong expected = XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(settings + shapes)),
            found = expected;
        var archive = new StateArchive(stream, isReading);
        try
        {
            archive.Transfer(ref found);
            if (found != expected)
                throw new InvalidDataException(
                    "it is the state of a run with other photos, or another start, architecture, seed, loss or optimiser; "
                        + "name another output, and go on from its model with --from"
                );
            archive.Transfer(ref position);
            trainer.Transfer(archive);
        }
        catch (EndOfStreamException error)
        {
            throw new InvalidDataException("the saved state is cut short; delete it, and go on from the model with --from", error);
        }
    }
}
