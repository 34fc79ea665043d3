using Mlic.Native.Layers.Ancestors;
using Mlic.Native.Layers.EContextformer;
using Mlic.Native.Layers.Gated;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Layers.Slic;

namespace Mlic.Native.Layers;

/// <summary>The architectures that a model file may name.</summary>
internal static class ModelFamilies
{
    /// <summary>Any design of a family will do, since the tensors give every size.</summary>
    public static CodecModel Build(string family, IEnumerable<Parameter> parameters, ModelTraits traits)
    {
        Design design = family switch
        {
            MlicPlusPlusDesign.Name => MlicPlusPlusDesign.Paper,
            AncestorDesign.First => AncestorDesign.FirstPaper,
            AncestorDesign.Plus => AncestorDesign.PlusPaper,
            SlicDesign.Name => SlicDesign.Paper,
            EContextformerDesign.Name => EContextformerDesign.Paper,
            GatedDesign.Name => GatedDesign.Narrow,
            _ => throw new InvalidDataException($"the model family '{family}' is unknown to this release"),
        };
        return traits.HasFlag(ModelTraits.Trellis) && design is not GatedDesign
            ? throw new InvalidDataException($"a model of the family '{family}' cannot have the trait {(int)ModelTraits.Trellis}")
            : design.Build(new Weights(parameters, traits));
    }
}
