namespace Mlic.Native.Layers.MlicPlusPlus;

/// <summary>The sizes of an MLIC++. The defaults are those of the published 2024 checkpoint.</summary>
internal sealed record MlicPlusPlusDesign : Design
{
    public const string Name = "mlic++";

    public static MlicPlusPlusDesign Paper { get; } = new();

    /// <summary>The first built-in model: as wide as 40 dB needs, with 1x1 kernels wherever a 3x3 one would be mostly parameters.</summary>
    public static MlicPlusPlusDesign Compact { get; } =
        new()
        {
            Traits = ModelTraits.QuickToTrain,
            Stages = [32, 64, 128],
            DownShortcutKernel = 3,
            ExpandKernel = 1,
            Entry = [new(64, 3), new(0)],
            HyperAnalysis = [new(128), new(64, 3), new(64, 3), new(64), new(48, 3)],
            HyperSynthesis = [new(64), new(64, 3), new(64), new(64, 3), new(128)],
            Channel = [new(96), new(64, 3)],
            Parameters = [new(128), new(96), new(0)],
            Residual = [new(32), new(0, 3)],
            Local = 32,
            LocalShortcutKernel = 3,
            Intra = new(16, 3),
            Inter = new(16),
            InterEmbedding = 32,
            GlobalHidden = 32,
            InterOutputs = 16,
        };

    /// <summary>The architecture of the PyTorch pilot checkpoint, for comparing trainers.</summary>
    public static MlicPlusPlusDesign Pilot { get; } =
        new()
        {
            Stages = [16, 48, 96],
            Latent = 192,
            Entry = [new(192, 3), new(0, 3)],
            HyperAnalysis = [new(48, 3), new(48, 3), new(48, 3), new(48, 3), new(32, 3)],
            HyperSynthesis = [new(48, 3), new(48, 3), new(48, 3), new(48, 3), new(256, 3)],
            Channel = [new(64, 3), new(48, 3), new(64, 3)],
            Parameters = [new(128), new(96), new(96), new(0)],
            Residual = [new(16, 3), new(32, 3), new(0, 3)],
            Intra = new(32, 5),
            Inter = new(32, 5),
            GlobalHidden = 64,
            InterOutputs = 32,
        };

    /// <summary>The least that still has every layer, in widths that fit no vector: for quick checks of a back end.</summary>
    public static MlicPlusPlusDesign Tiny { get; } =
        Compact with
        {
            Stages = [5, 13, 18],
            Latent = 64,
            Entry = [new(7, 3), new(0)],
            HyperAnalysis = [new(9), new(9, 3), new(9, 3), new(9), new(6, 3)],
            HyperSynthesis = [new(9), new(9, 3), new(9), new(9, 3), new(22)],
            Channel = [new(11), new(7, 3)],
            Parameters = [new(19), new(0)],
            Residual = [new(6), new(0, 3)],
            Local = 10,
            Intra = new(5, 5),
            Inter = new(6, 3),
            GlobalHidden = 11,
            InterOutputs = 5,
        };

    public override string Family => Name;

    public override IReadOnlyList<string> Contexts => ["channel", "local", "intra", "inter"];

    /// <summary>The transforms' widths at 1/2, 1/4 and 1/8 of the resolution.</summary>
    public IReadOnlyList<int> Stages { get; init; } = [192, 192, 192];

    public int Latent { get; init; } = 320;

    public int DownShortcutKernel { get; init; } = 1;

    public int ExpandKernel { get; init; } = 3;

    /// <summary>The synthesis's first residual block.</summary>
    public IReadOnlyList<LayerSize> Entry { get; init; } = [new(320, 3), new(0, 3)];

    public IReadOnlyList<LayerSize> HyperAnalysis { get; init; } = [new(192, 3), new(192, 3), new(192, 3), new(192, 3), new(192, 3)];

    public IReadOnlyList<LayerSize> HyperSynthesis { get; init; } = [new(320, 3), new(320, 3), new(480, 3), new(480, 3), new(640, 3)];

    public IReadOnlyList<LayerSize> Channel { get; init; } = [new(192, 3), new(128, 3), new(128, 3)];

    public IReadOnlyList<LayerSize> Parameters { get; init; } = [new(320), new(256), new(128), new(0)];

    /// <summary>Latent residual prediction.</summary>
    public IReadOnlyList<LayerSize> Residual { get; init; } = [new(224, 3), new(128, 3), new(0, 3)];

    public int Local { get; init; } = 64;

    /// <summary>Of a convolution beside the window attention, or 0 for none, as in the paper.</summary>
    public int LocalShortcutKernel { get; init; }

    /// <summary>The reprojection after intra-slice attention.</summary>
    public LayerSize Intra { get; init; } = new(64, 5);

    /// <summary>The reprojection after inter-slice attention.</summary>
    public LayerSize Inter { get; init; } = new(96, 5);

    /// <summary>The width of inter-slice attention; null is that of all the earlier slices.</summary>
    public int? InterEmbedding { get; init; }

    public int GlobalHidden { get; init; } = 128;

    public int InterOutputs { get; init; } = 64;

    public override CodecModel Build(Weights weights) => MlicPlusPlusModel.Build(weights, this);
}
