namespace Mlic.Native.Layers.EContextformer;

/// <summary>The sizes of an eContextformer. The defaults are the paper's, where it gives them.</summary>
internal sealed record EContextformerDesign : Design
{
    public const string Name = "econtextformer";

    public static EContextformerDesign Paper { get; } = new();

    public static EContextformerDesign Narrow { get; } =
        new()
        {
            Traits = ModelTraits.QuickToTrain,
            Stages = [32, 64, 128, 192],
            Entry = (Blocks: 1, Width: 64),
            OuterBlocks = 0,
            InnerBlocks = 1,
            HyperAnalysis = [new(128), new(64, 3), new(64, 3), new(64), new(48, 3)],
            HyperSynthesis = [new(64, 3), new(64, 3), new(128)],
            Embedding = 96,
            Heads = 3,
            Depth = 2,
            FeedForward = 192,
            Fusion = (192, 128),
        };

    public static EContextformerDesign Tiny { get; } =
        Narrow with
        {
            Stages = [5, 7, 13, 20],
            Entry = (Blocks: 1, Width: 7),
            OuterBlocks = 1,
            HyperAnalysis = [new(9), new(9, 3), new(9, 5), new(9), new(6, 3)],
            HyperSynthesis = [new(9, 3), new(9), new(22, 5)],
            Embedding = 32,
            Heads = 2,
            FeedForward = 19,
            Fusion = (21, 13),
        };

    public override string Family => Name;

    /// <summary>The transforms' widths at 1/2, 1/4 and 1/8 of the resolution, then the latent's.</summary>
    public IReadOnlyList<int> Stages { get; init; } = [192, 192, 192, 192];

    /// <summary>The residual blocks at the start of the synthesis, and their hidden width.</summary>
    public (int Blocks, int Width) Entry { get; init; } = (2, 192);

    /// <summary>The residual blocks before an attention module's branches, and again after them.</summary>
    public int OuterBlocks { get; init; } = 1;

    /// <summary>The residual blocks in each of its branches.</summary>
    public int InnerBlocks { get; init; } = 3;

    public IReadOnlyList<LayerSize> HyperAnalysis { get; init; } = [new(192, 5), new(192, 5), new(192, 5), new(192, 5), new(192, 5)];

    public IReadOnlyList<LayerSize> HyperSynthesis { get; init; } = [new(192, 3), new(288, 3), new(384, 5)];

    public int Embedding { get; init; } = 384;

    public int Heads { get; init; } = 12;

    public int Depth { get; init; } = 8;

    public int FeedForward { get; init; } = 1536;

    /// <summary>The hidden widths of the entropy parameters.</summary>
    public (int First, int Second) Fusion { get; init; } = (640, 512);

    public override CodecModel Build(Weights weights) => EContextformerModel.Build(weights, this);
}
