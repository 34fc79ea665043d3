using Mlic.Native.Layers.MlicPlusPlus;

namespace Mlic.Native.Layers.Ancestors;

/// <summary>MLIC and MLIC+ (Jiang et al. 2022). They differ from an MLIC++ in their contexts alone.</summary>
internal sealed record AncestorDesign : Design
{
    public const string First = "mlic", Plus = "mlic+";

    private readonly MlicPlusPlusDesign shared;

    private AncestorDesign(string family, MlicPlusPlusDesign shared) => (Family, this.shared, Traits) = (family, shared, shared.Traits);

    public static AncestorDesign FirstPaper { get; } =
        new(
            First,
            MlicPlusPlusDesign.Paper with
            {
                Latent = 192,
                Entry = [new(192, 3), new(0, 3)],
                HyperSynthesis = [new(192, 3), new(192, 3), new(288, 3), new(288, 3), new(384, 3)],
            }
        );

    public static AncestorDesign FirstNarrow { get; } =
        new(First, MlicPlusPlusDesign.Compact with { Latent = 192 }) { Checkerboard = [new(32, 3), new(32, 3), new(32, 3)] };

    /// <summary>It has no traits, so that the conformance streams cover that case too.</summary>
    public static AncestorDesign FirstTiny { get; } =
        new(First, MlicPlusPlusDesign.Tiny with { Traits = ModelTraits.None })
        {
            Checkerboard = [new(5, 5), new(7, 3), new(9, 3)],
        };

    public static AncestorDesign PlusPaper { get; } = new(Plus, MlicPlusPlusDesign.Paper with { Inter = new(64, 5) });

    public static AncestorDesign PlusNarrow { get; } = new(Plus, MlicPlusPlusDesign.Compact with { Inter = new(16, 3) });

    public static AncestorDesign PlusTiny { get; } = new(Plus, MlicPlusPlusDesign.Tiny);

    public override string Family { get; }

    public override IReadOnlyList<string> Contexts => Family == First ? ["channel", "local", "intra"] : shared.Contexts;

    private IReadOnlyList<LayerSize> Checkerboard { get; init; } = [new(64, 5), new(64, 5), new(64, 5)];

    public override CodecModel Build(Weights weights)
    {
        MlicPlusPlusDesign sizes = shared with { Without = Without };
        return MlicPlusPlusModel.Build(weights, sizes, (slice, index) =>
            new(
                Late:
                [
                    Family == First
                        ? CheckerboardContext.Of(slice["local"], Checkerboard, Has("local"))
                        : LocalContext.Of(slice["local"], sizes),
                    QuadraticContext.Intra(slice["intra"], index, sizes),
                    Family == First ? null : QuadraticContext.Inter(slice["inter"], index, sizes),
                ],
                Early: [ChannelContext.Of(slice["channel"], index * MultiReferenceEntropyModel.SliceChannels, sizes)]
            )
        );
    }
}
