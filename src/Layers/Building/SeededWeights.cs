namespace Mlic.Native.Layers;

/// <summary>
/// Parameters that are the same on every machine, and keep activations near 1. They compress nothing, but take as long as trained
/// ones: for benchmarks and conformance streams. Those streams need these very values.
/// </summary>
internal static class SeededWeights
{
    public static CodecModel CreateSeeded(this Design design)
    {
        CodecModel model = design.Create();
        foreach (DeclaredParameter declared in model.Declarations)
        {
            (double centre, double spread) = Range(declared, design);

            // A linear congruential generator, seeded with the FNV-1a hash of the name.
            ulong state = declared.Parameter.Name.Aggregate(0xCBF29CE484222325, (hash, letter) => (hash ^ letter) * 0x100000001B3);
            foreach (ref float value in ((ArrayParameter)declared.Parameter).Values.AsSpan())
            {
                state = state * 6364136223846793005 + 1442695040888963407;
                value = (float)(centre + spread * ((state >> 40) / (double)(1 << 23) - 1));
            }
        }
        return model;
    }

    private static (double Centre, double Spread) Range(DeclaredParameter declared, Design design)
    {
        (Parameter parameter, ParameterKind kind, Part part, Role role) = declared;
        double Filters(int axis) => (part == Part.Synthesis ? 0.625 : 1) * Math.Sqrt(3.0 * parameter.Dimensions[axis] / parameter.Count);
        return kind switch
        {
            ParameterKind.PriorMatrix => (-0.4, 0.3),
            ParameterKind.GdnGamma => (0.02, 0.02),
            ParameterKind.GdnBeta or ParameterKind.Gain => (1, 0.2),
            ParameterKind.WindowBias or ParameterKind.PositionBias => (0, 1),
            ParameterKind.Bias when role == Role.Generator => (0, 0.05),
            ParameterKind.Bias when part == Part.EntropyParameters => (1, 0.5),
            ParameterKind.Filter when role is Role.Readout or Role.Generator && design.SeededReadoutSpread is { } spread => (0, spread),
            ParameterKind.Filter => (0, Filters(axis: 0)),
            ParameterKind.DepthwiseFilter => (0, Filters(axis: 2)),
            _ => (0, 0.2),
        };
    }
}
