namespace Mlic.Native.Layers.Gated;

/// <summary>The sizes of a gated model: MLIC++'s hyperprior, slices and contexts, rebuilt from blocks that learn fast on a CPU.</summary>
internal sealed record GatedDesign : Design
{
    public const string Name = "gated";

    /// <summary>The resolutions between the picture's and the latent's.</summary>
    public const int Levels = 3;

    /// <summary>It takes about as long to decode as the narrow MLIC++, and has as many weights.</summary>
    public static GatedDesign Narrow { get; } = new() { Traits = ModelTraits.QuickToTrain | ModelTraits.Trellis };

    /// <summary>The least that still has every layer, in widths that fit no vector: for quick checks of a back end.</summary>
    public static GatedDesign Tiny { get; } =
        Narrow with
        {
            Analysis = [new(new(7, 5), 1, new(5, 3)), new(new(13, 3), 2, new(9, 6)), new(new(18, 3), 1, new(11, 5, 4))],
            Synthesis = [new(new(18, 3), 1, new(11, 5, 4)), new(new(13), 2, new(9, 6)), new(new(7, 3), 1, new(5, 3))],
            Slices = [Thumbnail.Channels, 7, 19],
            HyperAnalysis = [new(9), new(9, 3), new(3, 3)],
            HyperSynthesis = [new(9, 3), new(6, 3), new(14, 3)],
            ContextSignal = 10,
            ContextBlock = new(7, 0, 9),
            Head = 19,
            GlobalAfter = [1],
        };

    public override string Family => Name;

    public override IReadOnlyList<string> Contexts => ["channel", "local", "global"];

    /// <summary>At 1/2, 1/4 and 1/8 of the resolution.</summary>
    public IReadOnlyList<LevelSize> Analysis { get; init; } =
    [new(new(16, 3), 1, new(32, 16)), new(new(64, 3), 4, new(64, 32)), new(new(128, 3), 3, new(96, 64))];

    /// <summary>At 1/8, 1/4 and 1/2.</summary>
    public IReadOnlyList<LevelSize> Synthesis { get; init; } =
    [new(new(128), 3, new(96, 64)), new(new(64, 3), 4, new(64, 32)), new(new(16, 3), 1, new(32, 16))];

    /// <summary>The strongest channels come first, and in the narrowest slices.</summary>
    public IReadOnlyList<int> Slices { get; init; } = [Thumbnail.Channels, 4, 8, 16, 16, 32, 32, 48, 64, 96];

    public IReadOnlyList<LayerSize> HyperAnalysis { get; init; } = [new(64), new(64, 3), new(6, 3)];

    /// <summary>Its last width is that of the running context's state.</summary>
    public IReadOnlyList<LayerSize> HyperSynthesis { get; init; } = [new(32, 3), new(32, 3), new(96, 3)];

    public int ContextSignal { get; init; } = 64;

    public BlockSize ContextBlock { get; init; } = new(Filters: 64, State: 0, Bottleneck: 64);

    /// <summary>The hidden layer that gives a half's gates and scales.</summary>
    public int Head { get; init; } = 128;

    /// <summary>The slices that a global context follows.</summary>
    public IReadOnlyList<int> GlobalAfter { get; init; } = [2];

    /// <summary>
    /// The channels that each <see cref="Preview"/> reads. A model that is to be trained has none, and gets them at the end.
    /// </summary>
    public IReadOnlyList<int> Previews { get; init; } = [];

    public override CodecModel Build(Weights weights) =>
        !weights.Traits.HasFlag(ModelTraits.QuickToTrain)
            ? throw new InvalidDataException($"a model of the family '{Name}' should have the traits 1, 2 and 4")
            : new(
                weights,
                at => new GatedAnalysis(at, this),
                (at, latent) => GatedHyperTransform.Analysis(at, latent, this),
                (at, hyper) => GatedHyperTransform.Synthesis(at, hyper, this),
                (at, latent, hyper) => new GatedEntropyModel(at, latent, hyper, this),
                (at, latent) => new GatedSynthesis(at, latent, this),
                (at, sliceWidths) => Preview.All(at, sliceWidths, Previews)
            )
            {
                HasSmoothHyperLatent = true,
            };
}
