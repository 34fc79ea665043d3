using Mlic.Native.Layers.MlicPlusPlus;

namespace Mlic.Native.Layers.Ancestors;

/// <summary>MLIC and MLIC+ (Jiang et al. 2022). They differ from MLIC++ in their contexts alone.</summary>
internal static class AncestorModels
{
    public const string First = "mlic",
        Plus = "mlic+";

    public static CodecModel BuildFirst(Weights weights) =>
        MlicPlusPlusModel.Build(weights, (slice, index) =>
            new(
                Late: [CheckerboardContext.Of(slice["local"]), QuadraticContext.Intra(slice["intra"], index)],
                Early: [ChannelContext.Of(slice["channel"], index * MultiReferenceEntropyModel.SliceChannels)]
            )
        );

    public static CodecModel BuildPlus(Weights weights) =>
        MlicPlusPlusModel.Build(weights, (slice, index) =>
            new(
                Late:
                [
                    LocalContext.Of(slice["local"]),
                    QuadraticContext.Intra(slice["intra"], index),
                    QuadraticContext.Inter(slice["inter"], index),
                ],
                Early: [ChannelContext.Of(slice["channel"], index * MultiReferenceEntropyModel.SliceChannels)]
            )
        );
}
