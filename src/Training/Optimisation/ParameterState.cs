using System.Buffers;

namespace Mlic.Native.Training.Optimisation;

/// <summary>One tensor in training: its gradient, and what the optimiser remembers of it.</summary>
/// <param name="stagger">Spreads the optimiser's costly steps among tensors.</param>
internal sealed class ParameterState(DeclaredParameter declared, OptimiserKind optimiser, Func<Phase, ParameterGroup> groupIn, int stagger)
{
    private readonly Soap soap = new(declared.Parameter, optimiser == OptimiserKind.Soap, stagger);

    /// <summary>The natural size of a parameter that is not a convolution's.</summary>
    private readonly float scale = declared.Kind switch
    {
        ParameterKind.WindowBias or ParameterKind.PositionBias => 1,
        ParameterKind.GdnGamma => 0.03f,
        ParameterKind.Gain or ParameterKind.GdnBeta => 0.1f,
        _ => declared.Part == Part.HyperPrior ? 0.1f : 0.3f,
    };

    public Parameter Parameter => declared.Parameter;
    public float[] Gradient { get; } = new float[declared.Parameter.Count];

    /// <param name="scales">The natural sizes of a convolution's weights, or null for any other layer.</param>
    public void Update(WeightScales? scales, Stage stage)
    {
        ParameterGroup group = groupIn(stage.Phase);
        (float[] values, float[] spare) = (Parameter.Values(), ArrayPool<float>.Shared.Rent(Gradient.Length));
        LearningRates rates = stage.Rates * group.Multipliers;
        if (declared.Kind == ParameterKind.Filter)
            TensorPrimitives.Multiply(values, 1 - Math.Min(group.WeightDecay * rates.Adam, 0.1f), values);
        Scale(Gradient, scales, group.InputScale);
        Span<float> change = soap.Update(Gradient, spare.AsSpan(0, Gradient.Length), stage.StepInPhase, rates);
        Scale(change, scales, group.InputScale);
        TensorPrimitives.Subtract(values, change, values);
        ArrayPool<float>.Shared.Return(spare);
    }

    public void Transfer(StateArchive archive)
    {
        archive.Transfer<float>(Parameter.Values());
        soap.Transfer(archive);
    }

    private void Scale(Span<float> values, WeightScales? scales, InputScale inputScale)
    {
        if (scales is null)
            TensorPrimitives.Multiply(values, scale, values);
        else
            scales.Scale(values, isBias: declared.Kind == ParameterKind.Bias, inputScale);
    }
}
