using Mlic.Native.Layers.Ancestors;
using Mlic.Native.Layers.EContextformer;
using Mlic.Native.Layers.Gated;
using Mlic.Native.Layers.MlicPlusPlus;
using Mlic.Native.Layers.Slic;

namespace Mlic.Native.Layers;

/// <summary>The designs that can be trained by name.</summary>
internal static class Architectures
{
    /// <summary>The best for the time that it takes to train.</summary>
    public const string Default = "gated";

    public static IReadOnlyDictionary<string, Design> ByName { get; } =
        new Dictionary<string, Design>
        {
            ["mlic++"] = MlicPlusPlusDesign.Compact,
            ["mlic++:paper"] = MlicPlusPlusDesign.Paper,
            ["mlic++:pilot"] = MlicPlusPlusDesign.Pilot,
            ["mlic++:tiny"] = MlicPlusPlusDesign.Tiny,
            ["mlic"] = AncestorDesign.FirstNarrow,
            ["mlic:paper"] = AncestorDesign.FirstPaper,
            ["mlic:tiny"] = AncestorDesign.FirstTiny,
            ["mlic+"] = AncestorDesign.PlusNarrow,
            ["mlic+:paper"] = AncestorDesign.PlusPaper,
            ["mlic+:tiny"] = AncestorDesign.PlusTiny,
            ["slic"] = SlicDesign.Narrow,
            ["slic:paper"] = SlicDesign.Paper,
            ["slic:tiny"] = SlicDesign.Tiny,
            ["econtextformer"] = EContextformerDesign.Narrow,
            ["econtextformer:paper"] = EContextformerDesign.Paper,
            ["econtextformer:tiny"] = EContextformerDesign.Tiny,
            [Default] = GatedDesign.Narrow,
            ["gated:tiny"] = GatedDesign.Tiny,
        };
}
