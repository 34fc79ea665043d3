using System.Text;
using Mlic.Native.Container;
using Mlic.Native.Conversion;
using Mlic.Native.Kernels.Cpu;
using Mlic.Native.Pipeline;

namespace Mlic.Native.Verification;

/// <summary>A small stream, and the hash of the pixels that it must give.</summary>
internal sealed record ConformanceStream(string Name, byte[] Bytes, string Hash)
{
    /// <summary>The seeded architecture that it was made with, or null for the built-in model.</summary>
    public string? Architecture => ConformanceSet.Cases.First(c => c.Name == Name).Architecture;
}

/// <summary>The streams that are built into the library, and how they are made.</summary>
internal static class ConformanceSet
{
    public const string ListName = "hashes.txt";

    private const string Tiny = "mlic++:tiny";

    /// <summary>The first is the known-answer test's.</summary>
    public static IReadOnlyList<Case> Cases { get; } =
    [
        new("seeded-mlicpp.mlic", 50, 37, Step: 0.25, Architecture: Tiny),
        new("seeded-saturation.mlic", 33, 70, Step: 1, Spike: 8000, Architecture: Tiny),
        new("seeded-mlic.mlic", 50, 37, Step: 0.25, Architecture: "mlic:tiny"),
        new("seeded-mlicplus.mlic", 70, 37, Step: 0.25, Architecture: "mlic+:tiny"),
        new("seeded-slic.mlic", 37, 50, Step: 0.25, Architecture: "slic:tiny"),
        new("seeded-econtextformer.mlic", 131, 37, Step: 0.25, Spike: 12, Architecture: "econtextformer:tiny"),
        new("one-pixel.mlic", 1, 1),
        new("odd-size.mlic", 131, 67),
        new("finest-step.mlic", 40, 24, Step: Kernels.Operators.Step.Finest),
        new("coarsest-step.mlic", 63, 64, Step: Kernels.Operators.Step.Coarsest),
        new("escapes.mlic", 64, 40, Step: 1, Spike: 12),
        new("saturation.mlic", 48, 48, Step: 1, Spike: 8000),
        new("grey-alpha-16.mlic", 31, 17, PixelFormat.GrayAlpha16),
    ];

    public static IEnumerable<ConformanceStream> Load() =>
        PixelHash
            .ReadList(Resource(ListName))
            .Select(entry =>
            {
                var bytes = new MemoryStream();
                Resource(entry.Name).CopyTo(bytes);
                return new ConformanceStream(entry.Name, bytes.ToArray(), entry.Hash);
            });

    /// <summary>The built-in model, or an architecture with seeded weights, which are the same on every machine.</summary>
    public static Model OpenModel(string? architecture)
    {
        if (architecture is null)
            return Model.BuiltIn();
        Design design = Architectures.ByName[architecture];
        var file = new MemoryStream();
        Model.Save(file, Model.Describe(design), design.CreateSeeded().Parameters);
        file.Position = 0;
        return Model.Open(file);
    }

    /// <summary>Every file of a new set, its list included.</summary>
    public static IEnumerable<(string Name, byte[] Bytes)> Generate(int threads)
    {
        var list = new StringBuilder();
        foreach (Case test in Cases)
        {
            using var codec = new MlicCodec(OpenModel(test.Architecture), CpuKernels.Create(threads));
            byte[] stream = Encode(codec, test);
            list.Append(PixelHash.Of(codec.Decode(stream))).Append("  ").Append(test.Name).Append('\n');
            yield return (test.Name, stream);
        }
        yield return (ListName, Encoding.ASCII.GetBytes(list.ToString()));
    }

    private static Stream Resource(string name) => typeof(ConformanceSet).Assembly.GetManifestResourceStream($"conformance/{name}")!;

    private static byte[] Encode(MlicCodec codec, Case test)
    {
        // Whatever the pixel format, the probe picture's bytes serve as its samples.
        var layout = new PixelLayout(test.Width, test.Height, test.Format);
        byte[] pixels = ProbePicture.Draw((layout.RowBytes + 2) / 3, test.Height).Pixels;
        if (test.Spike == 0)
            return codec.Encode(pixels, layout, new EncodeOptions { Step = test.Step });

        using Engine.Lease lease = codec.Rent();
        Tensor latent = lease.Session.Analyse(new PixelView(pixels, layout));
        var words = new int[latent.Shape.Size];
        latent.Read(words);
        for (int i = 0; i < words.Length; i += 211)
            words[i] = BitConverter.SingleToInt32Bits(i % 2 == 0 ? test.Spike : -test.Spike);
        latent.Write(words);
        Step step = Step.Nearest(test.Step ?? 1);
        CodedLatent coded = new LatentWriter(lease.Session).Write(latent, step);
        return new StreamHeader
        {
            Layout = layout,
            ModelId = codec.Model.File.Id,
            Step = step,
            Metadata = new(),
            LatentChecksum = coded.Checksum,
        }.Write(coded.Payload);
    }

    /// <param name="Spike">If not zero, replaces some latent values, to force escapes or saturation.</param>
    internal sealed record Case(
        string Name,
        int Width,
        int Height,
        PixelFormat Format = PixelFormat.Rgb8,
        double? Step = null,
        float Spike = 0,
        string? Architecture = null
    );
}
