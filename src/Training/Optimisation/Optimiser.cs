using System.Buffers;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Layers.Learning;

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

    /// <summary>The share by which a sunken unit shrinks, for each unit of rate.</summary>
    private const float Revival = 4;

    private readonly IGradientKernels kernels;
    private readonly bool keepsUnitsLive;
    private readonly Layer[] layers;
    private readonly Learner[] prior;
    private readonly Dictionary<Operator, WeightUnits> units;
    private readonly Dictionary<Operator, LiveUnits> live;

    public Optimiser(IGradientKernels kernels, CodecModel model, OptimiserKind kind)
    {
        (this.kernels, keepsUnitsLive) = (kernels, KeepsUnitsLive(model));
        units = model.Operators.OfType<Convolution>().ToDictionary(op => (Operator)op, op => new WeightUnits(op));
        live = units.Keys.ToDictionary(op => op, op => new LiveUnits((Convolution)op));

        Dictionary<Operator, Role> roles = Roles.Of(model);
        Layer LayerOf(Operator op, int index) =>
            new(op, [.. op.Parameters.Select(p => new Learner(p, kind, Pace.Young(op, roles[op]), Pace.Mature(op, p, roles[op]), index))]);

        // Largest first, so that the threads finish together.
        layers = [.. model.Operators.Where(op => op.Parameters.Length > 0).OrderByDescending(op => op.Parameters[0].Count).Select(LayerOf)];
        prior =
        [
            .. model
                .HyperPrior.Layers.SelectMany(l => new[] { l.Matrix, l.Bias, l.Factor })
                .OfType<Parameter>()
                .Select(p => new Learner(p, kind, Pace.Hyper, Pace.Hyper, 0)),
        ];
    }

    /// <summary>Reviving the units that a converted checkpoint has long since switched off would wreck it.</summary>
    public static bool KeepsUnitsLive(CodecModel model) => model.Traits != ModelTraits.None;

    /// <summary>Measures the activations on a tape, in the steps that call for it.</summary>
    public void Observe(Tape tape, Stage stage)
    {
        int step = stage.Age;
        if (step >= Soap.WatchedSteps && step % MeasureEvery != 0)
            return;
        foreach (TapeEntry entry in tape.Entries)
        {
            bool predicts = entry.Activation == Activation.None && entry.Op.Name.Contains(".parameters.", StringComparison.Ordinal);
            units.GetValueOrDefault(entry.Op)?.Observe(entry.Inputs, predicts ? entry.Output : default, Math.Max(0.02f, 1f / (step + 1)));
            if (entry is { Activation: Activation.Gelu or Activation.LeakyRelu, Residual.Exists: false })
                live.GetValueOrDefault(entry.Op)?.Observe(entry.Saved);
        }
    }

    public void Update(IReadOnlyList<Objective> workers, WorkerTeam team, Stage stage)
    {
        Tape[] tapes = [.. workers.Select(worker => worker.Tape)];
        team.For(layers.Length, index =>
        {
            (Operator op, Learner[] learners) = layers[index];
            if (stage.IsHard && CodecModel.IsAnalysis(op))
                return;
            Tape.Collect(tapes, op, Array.ConvertAll(learners, learner => learner.Gradient));
            if (op is Convolution convolution)
                Update(convolution, learners[0], learners[1], stage);
            else
                Array.ForEach(learners, learner => learner.Update(null, stage));
            kernels.Refresh(op);
        });

        foreach (Learner learner in prior)
        {
            Array.Clear(learner.Gradient);
            foreach (Objective worker in workers)
                worker.Coder.Prior.Collect(learner.Parameter, learner.Gradient);
            learner.Update(null, stage);
        }
        foreach (Objective worker in workers)
            worker.Coder.Prior.Refresh();
    }

    /// <summary>Saves or restores the parameters and all that has been learnt about their gradients.</summary>
    public void Transfer(StateArchive archive)
    {
        foreach (Learner learner in layers.SelectMany(layer => layer.Learners).Concat(prior))
            learner.Transfer(archive);
        foreach (Layer layer in layers)
        {
            units.GetValueOrDefault(layer.Op)?.Transfer(archive);
            live.GetValueOrDefault(layer.Op)?.Transfer(archive);
        }
    }

    private void Update(Convolution op, Learner weight, Learner bias, Stage stage)
    {
        Centring? centring = stage.IsMature ? new(op, units[op].Inputs.Means, weight.Gradient, bias.Gradient) : null;
        weight.Update(units[op], stage);
        bias.Update(units[op], stage);
        centring?.Restore();
        if (keepsUnitsLive)
            live[op].Revive(Math.Min(0.5f, Revival * stage.StepSize.Rate));
    }

    private sealed record Layer(Operator Op, Learner[] Learners);

    private sealed class Learner(Parameter parameter, OptimiserKind kind, Pace young, Pace mature, int phase)
    {
        private readonly Soap soap = new(parameter, kind == OptimiserKind.Soap, phase);

        /// <summary>The natural size of a parameter that is not a convolution's.</summary>
        private readonly float unit = parameter.Name.Split('.') switch
        {
            [.., "position_bias"] => 1,
            ["hyper_prior", ..] or [.., "gain"] => 0.1f,
            [.., "gamma_root"] => 0.03f,
            [.., "beta_root"] => 0.1f,
            _ => 0.3f,
        };

        public ArrayParameter Parameter { get; } = (ArrayParameter)parameter;

        public float[] Gradient { get; } = new float[parameter.Count];

        public void Update(WeightUnits? units, Stage stage)
        {
            Pace pace = stage.IsMature ? mature : young;
            float[] spare = ArrayPool<float>.Shared.Rent(Gradient.Length);
            var size = new StepSize(stage.StepSize.Rate * pace.Rate, stage.StepSize.Trust * pace.Trust);
            if (Parameter.Dimensions.Length == 4)
                TensorPrimitives.Multiply(Parameter.Values, 1 - Math.Min(pace.Decay * size.Rate, 0.1f), Parameter.Values);
            Scale(Gradient, units, pace.Yardstick);
            Span<float> change = soap.Update(Gradient, spare.AsSpan(0, Gradient.Length), stage.Age, size);
            Scale(change, units, pace.Yardstick);
            TensorPrimitives.Subtract(Parameter.Values, change, Parameter.Values);
            ArrayPool<float>.Shared.Return(spare);
        }

        public void Transfer(StateArchive archive)
        {
            archive.Transfer<float>(Parameter.Values);
            soap.Transfer(archive);
        }

        private void Scale(Span<float> values, WeightUnits? units, Yardstick yardstick)
        {
            if (units is null)
                TensorPrimitives.Multiply(values, unit, values);
            else
                units.Scale(values, isBias: Parameter.Dimensions.Length == 1, yardstick);
        }
    }
}
