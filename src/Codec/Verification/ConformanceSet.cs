using System.Drawing;
using Mlic.Native.Decoder;
using Mlic.Native.Latent;
using Mlic.Native.Layers.Gated;
using Mlic.Native.Models;
using Mlic.Native.PixelLayer;

namespace Mlic.Native.Verification;

/// <summary>A small stream, and the hash of the pixels that it must give.</summary>
internal sealed record ConformanceStream(string Name, byte[] Bytes, string Hash)
{
    /// <summary>What it was made with: see <see cref="ConformanceSet.OpenModel"/>.</summary>
    public string Model => Case.Model;

    public DecodeOptions Options => new() { Downscale = Case.Downscale };

    private ConformanceSet.Case Case => ConformanceSet.Cases.First(c => c.Name == Name);

    public MlicPicture Decode(Session session) =>
        PictureDecoder.Decode(session, PictureDecoder.Admit(new(), Bytes, Options), Bytes, Options);
}

/// <summary>The streams that are built into the library.</summary>
internal static class ConformanceSet
{
    public const string ListName = "hashes.txt";

    private const string First = BuiltInModels.First,
        Second = BuiltInModels.Second,
        Tiny = "mlic++:tiny",
        LargeTiles = "mlic++:tiny with large tiles",
        Gated = "gated:tiny",
        GatedWithRounding = "gated:tiny with rounding",
        GatedWithPreviews = "gated:tiny with previews";

    /// <summary>The first is the known-answer test's. Those with no recipe are of versions 1 and 2, which are no longer written.</summary>
    public static IReadOnlyList<Case> Cases { get; } =
    [
        .. Kept(LargeTiles, "seeded-large-tiles", "seeded-large-tiles-saturation"),
        .. Kept(Tiny, "seeded-mlicpp", "seeded-saturation"),
        .. Kept("mlic:tiny", "seeded-mlic"),
        .. Kept("mlic+:tiny", "seeded-mlicplus"),
        .. Kept("slic:tiny", "seeded-slic"),
        .. Kept("econtextformer:tiny", "seeded-econtextformer"),
        .. Kept(GatedWithRounding, "seeded-gated", "seeded-gated-saturation"),
        .. Kept(Gated, "seeded-trellis", "seeded-trellis-saturation"),
        .. Kept(First, "one-pixel", "odd-size", "finest-step", "coarsest-step", "escapes", "saturation", "grey-alpha-16"),
        .. Kept(Tiny, "layer-lossless", "layer-levels-16", "layer-bounded-16"),
        .. Kept(First, "layer-mixed", "layer-refined", "layer-refined-12"),
        .. Kept(Tiny, "layer-tiles"),
        .. Kept(Second, "gated-one-pixel", "gated-odd-size", "gated-finest-step", "gated-coarsest-step"),
        .. Kept(Second, "gated-escapes", "gated-saturation", "gated-layer"),
        new("lanes-one.mlic", Second, new(new(67, 41), Step: 0.5)),
        new("seeded-lanes-trellis.mlic", Gated, new(new(131, 70), Step: 0.25, Spike: 12) { Lanes = 75 }),
        new("lanes-outliers.mlic", Second, new(new(64, 40), Step: 1, Spike: 12) { Lanes = 64, Tiles = new(3, 5) }),
        new("seeded-lanes-saturation.mlic", Gated, new(new(33, 70), Step: 2, Spike: 16000) { Lanes = 9, Tiles = TileChoice.All }),
        new("seeded-lanes-rounding.mlic", Tiny, new(new(50, 37), Step: 0.25, Spike: 12) { Lanes = 66, Tiles = new(0, 1) }),
        new("seeded-lanes-mixture.mlic", "econtextformer:tiny", new(new(131, 37), Step: 0.25, Spike: 40) { Lanes = 35 }),
        new("seeded-regions.mlic", Gated, new(new(140, 70), Step: 1) { Lanes = 3, Region = new(128, 64) }),
        new("seeded-regions-layer.mlic", Tiny, new(new(75, 60, PixelFormat.Rgba8), Step: 1) { Region = new(64, 64), Layer = Mixed }),
        new("seeded-preview-4.mlic", GatedWithPreviews, new(new(70, 37), Step: 1) { Region = new(64, 64) }, Downscale: 4),
        new("seeded-preview-8.mlic", GatedWithPreviews, new(new(75, 60, PixelFormat.Rgba8), Step: 1) { Layer = Mixed }, Downscale: 8),
        new("seeded-preview-16.mlic", GatedWithPreviews, new(new(61, 50, PixelFormat.Gray16), Step: 1), Downscale: 16),
    ];

    private static LayerCase Mixed => new(LayerMode.Partial, new(0, 4, Calm: 0));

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
            GatedWithPreviews => GatedDesign.Tiny with { Previews = [4, 11, 30] },
            LargeTiles => Architectures.ByName[Tiny] with { Traits = ModelTraits.QuickToTrain | ModelTraits.LargeTiles },
            _ => Architectures.ByName[architecture],
        };

    private static IEnumerable<Case> Kept(string model, params string[] names) => names.Select(name => new Case($"{name}.mlic", model));

    private static Stream Resource(string name) => typeof(ConformanceSet).Assembly.GetManifestResourceStream($"conformance/{name}")!;

    /// <param name="Gain">See <see cref="ProbeScreen.Draw"/>.</param>
    internal sealed record LayerCase(LayerMode Mode, Tolerance Tolerance, int Gain = 1);

    /// <param name="Spike">If not zero, replaces some latent values, to force outliers or saturation.</param>
    internal sealed record Recipe(PixelLayout Layout, double Step, float Spike = 0)
    {
        public int Lanes { get; init; } = 1;

        public Size Region { get; init; } = new(1024, 1024);

        public TileChoice Tiles { get; init; }

        public LayerCase? Layer { get; init; }
    }

    /// <param name="Downscale">The scale of the picture whose hash is listed.</param>
    internal sealed record Case(string Name, string Model, Recipe? Recipe = null, int Downscale = 1);
}
