using System.Text.Json.Nodes;
using Mlic.Native.Cli.Files;
using Mlic.Native.Pictures;
using Mlic.Native.Training;
using Mlic.Native.Training.Data;
using Mlic.Native.Training.Optimisation;

namespace Mlic.Native.Cli.Commands;

internal sealed class TrainCommand : ToolCommand
{
    /// <summary>What <c>--from</c> calls the built-in model.</summary>
    private const string BuiltIn = "built-in";

    private readonly Argument<string> folder,
        output;
    private readonly Option<string?> architecture,
        without,
        from,
        distortion,
        optimiser;
    private readonly Option<double?> minutes,
        lambda,
        finest,
        coarsest,
        defaultStep,
        rate,
        trust;
    private readonly Option<int?> steps,
        seed,
        crop,
        batch;
    private readonly Option<bool> randomStart,
        force;

    public TrainCommand()
        : base("train", "Train a model on a folder of photos. Run the same command again to resume")
    {
        folder = Positional<string>("FOLDER", "The photos; one in 16 is held out for validation");
        output = Positional<string>("OUT.mlicw", "The model. Its state is kept in OUT.mlicw.state");
        architecture = Named<string?>("--arch", $"One of {ArchitectureNames} (default: {StartingModel.DefaultArchitecture})", "NAME");
        without = Named<string?>("--without", "Contexts to leave out of the architecture, such as local,global", "LIST");
        from = Named<string?>("--from", $"Fine-tune this .mlicw model, or '{BuiltIn}'", "FILE");
        minutes = Named<double?>("--minutes", "The run's whole length (default: 60)", "N");
        steps = Named<int?>("--steps", "The run's whole length in steps, which makes it repeatable", "N");
        seed = Named<int?>("--seed", "Chooses the start, the crops and the noise (default: 0)", "N");
        distortion = Named<string?>("--distortion", "What to minimise (default: mse)", "mse|ms-ssim|visual")
            .AcceptOnlyFromAmong([.. Distortion.All.Select(kind => kind.Name)]);
        lambda = Named<double?>("--lambda", "The weight of distortion at step 1 (default: 0.013; for ms-ssim, 16.64)", "X");
        finest = Named<double?>("--finest-step", $"The step of quality 100 (default: {new Recipe().FinestStep})", "D");
        coarsest = Named<double?>("--coarsest-step", $"The step of quality 0 (default: {new Recipe().CoarsestStep})", "D");
        defaultStep = Named<double?>("--default-step", "The step of quality 80 (default: the qualities are spaced evenly)", "D");
        optimiser = Named<string?>("--optimizer", "(default: soap)", "soap|adam").AcceptOnlyFromAmong("soap", "adam");
        rate = Named<double?>(
            "--rate",
            $"The learning rate, relative to each weight's natural size (default: {new Recipe().Rates.Adam})",
            "X"
        );
        trust = Named<double?>(
            "--trust",
            $"The natural-gradient learning rate, which damps stiff directions (default: {new Recipe().Rates.Natural})",
            "X"
        );
        crop = Named<int?>("--crop", "The side of a crop, a multiple of 64 (default: 192, growing to 384)", "N");
        batch = Named<int?>(
            "--batch",
            "Crops in a step; each thread takes whole crops (default: 6 and growing; for the other families, 4)",
            "N"
        );
        randomStart = Named<bool>("--random-start", "Start from random weights, not from a block transform");
        force = Force();
    }

    private static string ArchitectureNames => string.Join(", ", StartingModel.Architectures.Keys);

    public override int Run(Invocation call)
    {
        (string source, string path, Recipe recipe) = (call.Required(folder), call.Required(output), ReadRecipe(call));
        if (path == Invocation.Standard)
            throw new UsageException("a model in training is saved again and again, so it needs a file");
        if (call.Get(from) is not null)
            call.RefuseModel("--from names the model to start from");
        string? start = call.Get(from) ?? call.CodecOptions.ModelPath;
        StartingModel model = start is null ? Fresh(call) : Load(call, start);
        var host = new Host(call, path, call.Get(force), start);

        Corpus corpus = FileException.Guard(source, () =>
            Corpus.Read(
                PictureFolder.Pictures(source),
                call.CodecOptions,
                (file, error) => call.Note($"skipping {FileException.Blame(file, error).Message}"),
                call.Progress("reading photos"),
                call.Cancellation
            )
        );
        host.Say($"{model.ParameterCount} parameters; " + $"{corpus.Count - corpus.HeldOut} photos to train on, {corpus.HeldOut} held out");
        if (File.Exists(host.StatePath))
            host.Say($"resuming from {Terminal.Escape(host.StatePath)}; delete it to start afresh");

        var run = new TrainingRun(model, recipe with { IsFresh = start is null }, host);
        Score score = FileException.Guard(host.StatePath, () => run.Train(corpus, call.Threads, call.Cancellation));
        RunPosition end = run.Position;
        call.Report(
            () =>
                $"{Terminal.Escape(path)}: {end.Step} steps, {end.Megapixels / end.Seconds:F2} "
                + $"megapixels a second, validation loss {score.Loss:F4}",
            () =>
                new JsonObject
                {
                    ["output"] = path,
                    ["steps"] = end.Step,
                    ["seconds"] = end.Seconds,
                    ["megapixels"] = end.Megapixels,
                    ["steps_back"] = end.StepsBack,
                    ["validation_loss"] = score.Loss,
                    ["validation_bpp"] = score.BitsPerPixel,
                    ["validation_psnr"] = score.Psnr,
                }
        );
        return Tool.Success;
    }

    private StartingModel Fresh(Invocation call)
    {
        string name = call.Get(architecture) ?? StartingModel.DefaultArchitecture;
        string[] omitted = call.Get(without)?.Split(',', StringSplitOptions.TrimEntries) ?? [];
        IReadOnlyList<string> contexts = StartingModel.Architectures.GetValueOrDefault(name)
            ?? throw new UsageException($"--arch is one of {ArchitectureNames}");
        return !omitted.Except(contexts).Any() ? StartingModel.New(name, omitted)
            : contexts.Count == 0 ? throw new UsageException($"{name} has no context that --without can leave out")
            : throw new UsageException($"for {name}, --without lists some of {string.Join(", ", contexts)}");
    }

    private StartingModel Load(Invocation call, string path) =>
        (call.Get(architecture) ?? call.Get(without)) is not null
            ? throw new UsageException("a model to fine-tune has its architecture already, so leave out --arch and --without")
            : FileException.Guard(path, () => StartingModel.Load(path == BuiltIn ? null : path));

    private Recipe ReadRecipe(Invocation call)
    {
        Recipe usual = new(),
            recipe =
                new()
                {
                    Minutes = call.Within(minutes, 0.001, 1e7) ?? usual.Minutes,
                    Steps = call.Within(steps, 1, int.MaxValue),
                    Seed = call.Get(seed) ?? 0,
                    Distortion = Distortion.All.FirstOrDefault(kind => kind.Name == call.Get(distortion)) ?? usual.Distortion,
                    Lambda = call.Within(lambda, 1e-6, 1e6),
                    FinestStep = call.Within(finest, EncodeOptions.FinestStep, EncodeOptions.CoarsestStep) ?? usual.FinestStep,
                    CoarsestStep = call.Within(coarsest, EncodeOptions.FinestStep, EncodeOptions.CoarsestStep) ?? usual.CoarsestStep,
                    DefaultStep = call.Within(defaultStep, EncodeOptions.FinestStep, EncodeOptions.CoarsestStep),
                    Optimiser = call.Get(optimiser) == "adam" ? OptimiserKind.Adam : OptimiserKind.Soap,
                    Rates = new(
                        (float?)call.Within(rate, 1e-9, 1e3) ?? usual.Rates.Adam,
                        (float?)call.Within(trust, 1e-12, 1e3) ?? usual.Rates.Natural
                    ),
                    StartsFromPca = !call.Get(randomStart),
                    CropSize = call.Within(crop, 64, 2048),
                    BatchSize = call.Within(batch, 1, 1024),
                };
        return recipe.CropSize % 64 > 0 ? throw new UsageException("--crop is a multiple of 64")
            : recipe.FinestStep >= recipe.CoarsestStep ? throw new UsageException("--finest-step must be below --coarsest-step")
            : recipe.DefaultStep <= recipe.FinestStep || recipe.DefaultStep >= recipe.CoarsestStep
                ? throw new UsageException("--default-step must lie between --finest-step and --coarsest-step")
            : recipe.Steps is not null && call.Get(minutes) is not null ? throw new UsageException("give only one of --minutes and --steps")
            : recipe;
    }

    private sealed class Host : ITrainingHost
    {
        private readonly Invocation call;
        private readonly OutputFile model,
            state;
        private bool owesACopy;

        public Host(Invocation call, string path, bool force, string? start)
        {
            (this.call, StatePath) = (call, path + ".state");
            // A state beside the model shows that the model is this run's own.
            _ = call.Output(path, force || File.Exists(StatePath), start);
            (model, state) = (call.Output(path, force: true), call.Output(StatePath, force: true));
            owesACopy = !force && File.Exists(path);
        }

        public string StatePath { get; }

        public Stream? OpenState() => File.Exists(StatePath) ? new BufferedStream(File.OpenRead(StatePath), 1 << 16) : null;

        public void Save(Action<Stream> writeState, Action<Stream> writeModel)
        {
            var trained = new MemoryStream();
            writeModel(trained);
            if (owesACopy)
                FileException.Guard(model.Path, () => KeepEarlierModel(trained.ToArray()));
            state.Write(writeState, evenIfInterrupted: true);
            model.Write(trained.WriteTo, evenIfInterrupted: true);
        }

        public void Stepped(double progress, RunPosition position, Score score) =>
            call.Progress($"step {position.Step}, loss {score.Loss:F3}")?.Report(progress);

        public void Validated(RunPosition position, Score? training, Score validation, bool diverged) =>
            Say(
                $"step {position.Step}, {position.Seconds / 60:F1} min, {position.Megapixels:F0} Mpx: "
                    + (training is { Loss: var loss } ? $"training loss {loss:F4}; " : "")
                    + $"validation loss {validation.Loss:F4}, {validation.BitsPerPixel:F3} bpp, {validation.Psnr:F2} dB"
                    + (diverged ? "; diverged, so going back to the saved state with smaller steps" : "")
            );

        public void Say(string line)
        {
            call.Terminal.ClearStatus();
            if (!call.Quiet)
                (call.Json ? call.Terminal.Error : call.Terminal.Output).WriteLine(line);
        }

        /// <summary>Files may have been encoded with the model that an earlier command left, and they decode with no other.</summary>
        private void KeepEarlierModel(byte[] next)
        {
            byte[] earlier = File.ReadAllBytes(model.Path);
            if (earlier.AsSpan().SequenceEqual(next))
                return;
            using MlicModel opened = MlicModel.Load(earlier);
            string copy = Path.ChangeExtension(model.Path, $"{opened.Id}.mlicw");
            call.Output(copy, force: true).Write(file => file.Write(earlier), evenIfInterrupted: true);
            Say($"kept the earlier model as {Terminal.Escape(copy)}, for the files that need it");
            owesACopy = false;
        }
    }
}
