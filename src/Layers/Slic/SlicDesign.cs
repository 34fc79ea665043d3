namespace Mlic.Native.Layers.Slic;

/// <summary>The sizes of a SLIC. The defaults are the paper's, where it gives them.</summary>
internal sealed record SlicDesign : Design
{
    public const string Name = "slic";

    public static SlicDesign Paper { get; } = new();

    public static SlicDesign Narrow { get; } =
        new()
        {
            Traits = ModelTraits.QuickToTrain,
            Stages = [16, 48, 96],
            Slices = [8, 8, 8, 8, 16, 16, 32, 32, 64, 64],
            DownKernel = 3,
            Expansion = 1.5,
            Summary = 8,
            HyperAnalysis = [new(96), new(64, 3), new(48, 3)],
            HyperSynthesis = [new(64, 3), new(64, 3), new(128)],
            Channel = [new(64), new(64, 3), new(64, 3)],
            Parameters = [128, 96],
        };

    public static SlicDesign Tiny { get; } =
        Narrow with
        {
            Stages = [5, 6, 9],
            Slices = [3, 5, 11],
            DownKernel = 5,
            Summary = 3,
            HyperAnalysis = [new(9), new(9, 5), new(6, 3)],
            HyperSynthesis = [new(9, 3), new(9), new(22, 3)],
            Channel = [new(11, 3), new(7, 3)],
            Parameters = [19],
        };

    public override string Family => Name;

    public override IReadOnlyList<string> Contexts => ["channel"];

    /// <summary>The transforms' widths at 1/2, 1/4 and 1/8 of the resolution.</summary>
    public IReadOnlyList<int> Stages { get; init; } = [192, 192, 192];

    public IReadOnlyList<int> Slices { get; init; } = [8, 8, 8, 8, 16, 16, 32, 32, 96, 96];

    public int DownKernel { get; init; } = 5;

    /// <summary>By how much an inverted bottleneck widens.</summary>
    public double Expansion { get; init; } = 2;

    /// <summary>The width between a pooled map and the weights that are made from it.</summary>
    public int Summary { get; init; } = 32;

    public IReadOnlyList<LayerSize> HyperAnalysis { get; init; } = [new(192, 3), new(192, 5), new(192, 5)];

    public IReadOnlyList<LayerSize> HyperSynthesis { get; init; } = [new(192, 3), new(288, 3), new(640, 3)];

    public IReadOnlyList<LayerSize> Channel { get; init; } = [new(224, 3), new(128, 3), new(128, 3)];

    /// <summary>The hidden widths of a slice's entropy parameters.</summary>
    public IReadOnlyList<int> Parameters { get; init; } = [640, 512];

    /// <summary>SLIC chains thirty residual branches, some of them quadratic in their input.</summary>
    public override double? SeededReadoutSpread => 0.02;

    public override CodecModel Build(Weights weights) => SlicModel.Build(weights, this);

    /// <summary>The width after a stage of the analysis.</summary>
    public int Width(int stage) => stage < Stages.Count ? Stages[stage] : Slices.Sum();
}
