using Mlic.Native.Models;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Verification;

/// <summary>A small stream, and the hash of the pixels that it must give.</summary>
internal sealed record ConformanceStream(string Name, byte[] Bytes, string Hash)
{
    /// <summary>What it was made with: see <see cref="ConformanceSet.OpenModel"/>.</summary>
    public string Model => ConformanceSet.Cases.First(c => c.Name == Name).Model;
}

/// <summary>The streams that are built into the library.</summary>
internal static class ConformanceSet
{
    public const string ListName = "hashes.txt";

    private const string Second = BuiltInModels.Second,
        Tiny = "mlic++:tiny",
        LargeTiles = "mlic++:tiny with large tiles",
        Gated = "gated:tiny",
        GatedWithRounding = "gated:tiny with rounding";

    /// <summary>The first is the known-answer test's.</summary>
    public static IReadOnlyList<Case> Cases { get; } =
    [
        new("seeded-large-tiles.mlic", 50, 37, Step: 0.25, Model: LargeTiles),
        new("seeded-large-tiles-saturation.mlic", 33, 70, Step: 1, Spike: 8000, Model: LargeTiles),
        new("seeded-mlicpp.mlic", 50, 37, Step: 0.25, Model: Tiny),
        new("seeded-saturation.mlic", 33, 70, Step: 1, Spike: 8000, Model: Tiny),
        new("seeded-mlic.mlic", 50, 37, Step: 0.25, Model: "mlic:tiny"),
        new("seeded-mlicplus.mlic", 70, 37, Step: 0.25, Model: "mlic+:tiny"),
        new("seeded-slic.mlic", 37, 50, Step: 0.25, Model: "slic:tiny"),
        new("seeded-econtextformer.mlic", 131, 37, Step: 0.25, Spike: 12, Model: "econtextformer:tiny"),
        new("seeded-gated.mlic", 131, 70, Step: 0.25, Spike: 12, Model: GatedWithRounding),
        new("seeded-gated-saturation.mlic", 33, 70, Step: 2, Spike: 16000, Model: GatedWithRounding),
        new("seeded-trellis.mlic", 131, 70, Step: 0.25, Spike: 12, Model: Gated),
        new("seeded-trellis-saturation.mlic", 33, 70, Step: 2, Spike: 16000, Model: Gated),
        new("one-pixel.mlic", 1, 1),
        new("odd-size.mlic", 131, 67),
        new("finest-step.mlic", 40, 24, Step: Kernels.Operators.Step.Finest),
        new("coarsest-step.mlic", 63, 64, Step: Kernels.Operators.Step.Coarsest),
        new("escapes.mlic", 64, 40, Step: 1, Spike: 12),
        new("saturation.mlic", 48, 48, Step: 1, Spike: 8000),
        new("grey-alpha-16.mlic", 31, 17, PixelFormat.GrayAlpha16),
        new("layer-lossless.mlic", 70, 45, PixelFormat.Rgba8, Model: Tiny, Layer: new(LayerMode.Whole, default)),
        new("layer-levels-16.mlic", 96, 88, PixelFormat.GrayAlpha16, Model: Tiny, Layer: new(LayerMode.Whole, default, Gain: 257)),
        new("layer-bounded-16.mlic", 37, 30, PixelFormat.Rgb16, Model: Tiny, Layer: new(LayerMode.Whole, new(3, 700, 0.6), Gain: 256)),
        new("layer-mixed.mlic", 75, 60, PixelFormat.Rgba8, Step: 1, Layer: new(LayerMode.Partial, new(0, 4, Calm: 0))),
        new("layer-refined.mlic", 40, 35, Step: 1, Layer: new(LayerMode.Refinement, new(1, 2, 0.5))),
        new("layer-refined-12.mlic", 33, 21, PixelFormat.Gray16, Step: 1, Layer: new(LayerMode.Refinement, default, Gain: 16)),
        new("layer-tiles.mlic", 4100, 3, PixelFormat.Gray8, Model: Tiny, Layer: new(LayerMode.Whole, default)),
        new("gated-one-pixel.mlic", 1, 1, Model: Second),
        new("gated-odd-size.mlic", 131, 67, Model: Second),
        new("gated-finest-step.mlic", 40, 24, Step: Kernels.Operators.Step.Finest, Model: Second),
        new("gated-coarsest-step.mlic", 63, 64, Step: Kernels.Operators.Step.Coarsest, Model: Second),
        new("gated-escapes.mlic", 64, 40, Step: 1, Spike: 12, Model: Second),
        new("gated-saturation.mlic", 48, 48, Step: 1, Spike: 8000, Model: Second),
        new("gated-layer.mlic", 40, 35, PixelFormat.Rgba8, Step: 1, Model: Second, Layer: new(LayerMode.Refinement, new(1, 2, 0.5))),
    ];

    public static IEnumerable<ConformanceStream> Load() =>
        new StreamReader(Resource(ListName))
            .ReadToEnd()
            .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
            .Chunk(2)
            .Select(hashAndName =>
            {
                var bytes = new MemoryStream();
                Resource(hashAndName[1]).CopyTo(bytes);
                return new ConformanceStream(hashAndName[1], bytes.ToArray(), hashAndName[0]);
            })
            .Where(stream => !BuiltInModels.IsLeftOut(stream.Model));

    /// <param name="name">A built-in model's id, or an architecture. That gets seeded weights, which are the same on every machine.</param>
    public static Model OpenModel(string name)
    {
        if (BuiltInModels.Has(name))
            return BuiltInModels.Open(name);
        Design design = DesignOf(name);
        var file = new MemoryStream();
        Model.Save(file, Model.Describe(design), design.CreateSeeded().Parameters);
        file.Position = 0;
        return Model.Open(file);
    }

    public static Design DesignOf(string architecture) =>
        architecture switch
        {
            GatedWithRounding => Architectures.ByName[Gated] with { Traits = ModelTraits.QuickToTrain },
            LargeTiles => Architectures.ByName[Tiny] with { Traits = ModelTraits.QuickToTrain | ModelTraits.LargeTiles },
            _ => Architectures.ByName[architecture],
        };

    private static Stream Resource(string name) => typeof(ConformanceSet).Assembly.GetManifestResourceStream($"conformance/{name}")!;

    /// <param name="Gain">See <see cref="ProbeScreen.Draw"/>.</param>
    internal sealed record LayerCase(LayerMode Mode, Tolerance Tolerance, int Gain = 1);

    /// <param name="Spike">If not zero, replaces some latent values, to force escapes or saturation.</param>
    internal sealed record Case(
        string Name,
        int Width,
        int Height,
        PixelFormat Format = PixelFormat.Rgb8,
        double? Step = null,
        float Spike = 0,
        string Model = BuiltInModels.First,
        LayerCase? Layer = null
    );
}
