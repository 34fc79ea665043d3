using Mlic.Native.Layers.MlicPlusPlus;

namespace Mlic.Native.Layers.Ancestors;

/// <summary>The sizes of an MLIC or an MLIC+: those of an MLIC++, wherever they have the same layers.</summary>
internal sealed record AncestorDesign : Design
{
    private readonly MlicPlusPlusDesign shared;

    private AncestorDesign(string family, MlicPlusPlusDesign shared) => (Family, this.shared, Traits) = (family, shared, shared.Traits);

    public static AncestorDesign FirstPaper { get; } =
        new(
            AncestorModels.First,
            MlicPlusPlusDesign.Paper with
            {
                Latent = 192,
                Entry = [new(192, 3), new(0, 3)],
                HyperSynthesis = [new(192, 3), new(192, 3), new(288, 3), new(288, 3), new(384, 3)],
            }
        );

    public static AncestorDesign FirstNarrow { get; } =
        new(AncestorModels.First, MlicPlusPlusDesign.Compact with { Latent = 192 }) { Checkerboard = [new(32, 3), new(32, 3), new(32, 3)] };

    /// <summary>It has no traits, so that the conformance streams cover that case too.</summary>
    public static AncestorDesign FirstTiny { get; } =
        new(AncestorModels.First, MlicPlusPlusDesign.Tiny with { Traits = ModelTraits.None })
        {
            Checkerboard = [new(5, 5), new(7, 3), new(9, 3)],
        };

    public static AncestorDesign PlusPaper { get; } = new(AncestorModels.Plus, MlicPlusPlusDesign.Paper with { Inter = new(64, 5) });

    public static AncestorDesign PlusNarrow { get; } = new(AncestorModels.Plus, MlicPlusPlusDesign.Compact with { Inter = new(16, 3) });

    public static AncestorDesign PlusTiny { get; } = new(AncestorModels.Plus, MlicPlusPlusDesign.Tiny);

    public override string Family { get; }

    public override IReadOnlyList<string> Contexts => Family == AncestorModels.First ? ["channel", "local", "intra"] : shared.Contexts;

    private IReadOnlyList<LayerSize> Checkerboard { get; init; } = [new(64, 5), new(64, 5), new(64, 5)];

    protected internal override LayerSize? Size(string[] path) =>
        path switch
        {
            ["slice", _, "local", var n] when Family == AncestorModels.First => Nth(Checkerboard, n),
            ["slice", _, _, "queries" or "keys" or "values"] => new(0),
            _ => shared.Size(path),
        };
}
