using Mlic.Native.Layers.MlicPlusPlus;

namespace Mlic.Native.Layers;

/// <summary>The designs that can be trained by name.</summary>
internal static class Architectures
{
    public const string Default = "mlic++";

    public static IReadOnlyDictionary<string, Design> ByName { get; } =
        new Dictionary<string, Design>
        {
            [Default] = MlicPlusPlusDesign.Compact,
            ["mlic++:paper"] = MlicPlusPlusDesign.Paper,
            ["mlic++:pilot"] = MlicPlusPlusDesign.Pilot,
            ["mlic++:tiny"] = MlicPlusPlusDesign.Tiny,
        };
}
