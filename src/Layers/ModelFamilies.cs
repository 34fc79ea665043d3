using Mlic.Native.Layers.Ancestors;
using Mlic.Native.Layers.EContextformer;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Layers.Slic;

namespace Mlic.Native.Layers;

/// <summary>The architectures that a model file may name.</summary>
internal static class ModelFamilies
{
    public static CodecModel Build(string family, IEnumerable<Parameter> parameters, ModelTraits traits) =>
        Build(family, new Weights(parameters, traits));

    public static CodecModel Build(string family, Weights weights) =>
        family switch
        {
            MlicPlusPlusModel.Family => MlicPlusPlusModel.Build(weights),
            AncestorModels.First => AncestorModels.BuildFirst(weights),
            AncestorModels.Plus => AncestorModels.BuildPlus(weights),
            SlicModel.Family => SlicModel.Build(weights),
            EContextformerModel.Family => EContextformerModel.Build(weights),
            _ => throw new InvalidDataException($"the model family '{family}' is unknown to this release"),
        };
}
