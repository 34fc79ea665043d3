using Mlic.Native.Layers.MlicPlusPlus;

namespace Mlic.Native.Layers;

/// <summary>The architectures that a model file may name.</summary>
internal static class ModelFamilies
{
    public static CodecModel Build(string family, IEnumerable<Parameter> parameters, bool countsInSteps) =>
        Build(family, new Weights(parameters), countsInSteps);

    public static CodecModel Build(string family, Weights weights, bool countsInSteps) =>
        family switch
        {
            MlicPlusPlusModel.Family => MlicPlusPlusModel.Build(weights, countsInSteps),
            _ => throw new InvalidDataException($"the model family '{family}' is unknown to this release"),
        };
}
