using Mlic.Native.Kernels.Host;

namespace Mlic.Native.Training.Optimisation;

internal enum OptimiserKind
{
    Soap,
    Adam,
}

/// <summary>Updates every parameter of a model from the gradients that its tapes have summed.</summary>
internal sealed class Optimiser
{
    private const int MeasureEvery = 4;

    /// <summary>The share by which a nearly dead unit shrinks, for each unit of the Adam rate.</summary>
    private const float Revival = 4;

    private readonly IGradientKernels kernels;
    private readonly CodecModel model;
    private readonly (Layer Layer, ParameterState[] States)[] layers;
    private readonly ParameterState[] prior;
    private readonly Dictionary<Operator, WeightScales> scales;
    private readonly Dictionary<Operator, DeadUnitGuard> guards;

    public Optimiser(IGradientKernels kernels, CodecModel model, OptimiserKind kind)
    {
        (this.kernels, this.model) = (kernels, model);
        scales = model.Operators.OfType<Convolution>().ToDictionary(op => (Operator)op, op => new WeightScales(op));
        guards = scales.Keys.ToDictionary(op => op, op => new DeadUnitGuard((Convolution)op));
        Dictionary<Parameter, DeclaredParameter> declared = model.Declarations.ToDictionary(each => each.Parameter);

        ParameterState[] StatesOf(Layer layer, int index)
        {
            Branch? branch = model.Branches.FirstOrDefault(b => layer.Op == b.Hidden || layer.Op == b.Readout || layer.Op == b.Gdn);
            return Array.ConvertAll(layer.Op.Parameters, p =>
                new ParameterState(declared[p], kind, phase => ParameterGroup.Of(layer, branch, declared[p].Kind, phase), index)
            );
        }

        // Largest first, so that the threads finish together.
        layers =
        [
            .. model
                .Layers.Where(layer => layer.Op.Parameters.Length > 0)
                .OrderByDescending(layer => layer.Op.Parameters[0].Count)
                .Select((layer, index) => (layer, StatesOf(layer, index))),
        ];
        prior =
        [
            .. model
                .Declarations.Where(each => each is { Part: Part.HyperPrior, Kind: not ParameterKind.PriorMedians })
                .Select(each => new ParameterState(each, kind, _ => ParameterGroup.Hyper, 0)),
        ];
    }

    /// <summary>Reviving the units that a converted checkpoint has long since switched off would wreck it.</summary>
    public static bool RevivesUnits(CodecModel model) => (model.Traits & ModelTraits.QuickToTrain) != 0;

    /// <summary>Measures the activations on a tape, in the steps that call for it.</summary>
    public void Observe(Tape tape, Stage stage)
    {
        int step = stage.StepInPhase;
        if (step >= Soap.StatisticsSteps && step % MeasureEvery != 0)
            return;
        foreach (TapeEntry entry in tape.Entries)
        {
            Role? role = model.LayerOf(entry.Op)?.Role;
            Tensor prediction = role == Role.Prediction ? entry.Output : default;
            scales.GetValueOrDefault(entry.Op)?.Observe(entry.Inputs, prediction, Math.Max(0.02f, 1f / (step + 1)));
            if (entry.Activation is Activation.Gelu or Activation.LeakyRelu && (!entry.Residual.Exists || role == Role.Hidden))
                guards.GetValueOrDefault(entry.Op)?.Observe(entry.Saved);
        }
    }

    public void Update(IReadOnlyList<Objective> workers, WorkerTeam team, Stage stage)
    {
        Tape[] tapes = [.. workers.Select(worker => worker.Tape)];
        team.For(layers.Length, index =>
        {
            (Layer layer, ParameterState[] states) = layers[index];
            if (stage.FreezesEncoder && layer.IsEncoderOnly)
                return;
            Tape.Collect(tapes, layer.Op, Array.ConvertAll(states, state => state.Gradient));
            if (layer.Op is Convolution convolution)
                Update(convolution, states[0], states[1], stage);
            else
                Array.ForEach(states, state => state.Update(null, stage));
            kernels.Refresh(layer.Op);
        });

        foreach (ParameterState state in prior)
        {
            Array.Clear(state.Gradient);
            foreach (Objective worker in workers)
                worker.Coder.Prior.Collect(state.Parameter, state.Gradient);
            state.Update(null, stage);
        }
        foreach (Objective worker in workers)
            worker.Coder.Prior.Refresh();
    }

    /// <summary>Saves or restores the parameters and all that has been learnt about their gradients.</summary>
    public void Transfer(StateArchive archive)
    {
        foreach (ParameterState state in layers.SelectMany(each => each.States).Concat(prior))
            state.Transfer(archive);
        foreach ((Layer layer, _) in layers)
        {
            scales.GetValueOrDefault(layer.Op)?.Transfer(archive);
            guards.GetValueOrDefault(layer.Op)?.Transfer(archive);
        }
    }

    private void Update(Convolution op, ParameterState weight, ParameterState bias, Stage stage)
    {
        Centring? centring = stage.Phase != Phase.Pretraining ? new(op, scales[op].Inputs.Means, weight.Gradient, bias.Gradient) : null;
        weight.Update(scales[op], stage);
        bias.Update(scales[op], stage);
        centring?.Restore();
        if (RevivesUnits(model))
            guards[op].Revive(Math.Min(0.5f, Revival * stage.Rates.Adam));
    }
}
