using System.Text.RegularExpressions;
using Mlic.Native.Imaging;
using Mlic.Native.Models;
using Mlic.Native.Verification;

namespace Mlic.Native.Tests.Docs;

public class DocumentTests
{
    private static readonly string[] Pages =
    [
        .. Directory.GetFiles(Places.Repository, "*.md"),
        Path.Join(Places.Repository, "weights", "README.md"),
        .. Directory.GetFiles(Path.Join(Places.Repository, "docs"), "*.md"),
    ];

    [Fact]
    public void The_library_examples_run()
    {
        using var folder = new TemporaryFolder();
        File.Copy(Places.Sample, folder["photo.png"]);
        ImageSharp.MlicFormat.Register();
        Assert.Matches(@"^96x64, \d+ of \d+ slices, 600x400, 600x400$", Embedding.Examples.Run(folder.Root));
    }

    [Fact]
    public void Every_csharp_block_of_the_docs_is_code_that_is_compiled()
    {
        static string Squeeze(string code) => Regex.Replace(code, @"\s+", "");
        string[] sources =
        [
            .. Directory.GetFiles(Path.Join(Places.Repository, "samples", "Embedding")),
            Path.Join(Places.Repository, "src", "Layers", "Blocks", "UpsamplingBlock.cs"),
        ];
        string compiled = Squeeze(string.Concat(sources.Select(File.ReadAllText)));
        string[] blocks =
        [
            .. Pages
                .SelectMany(page => Regex.Matches(File.ReadAllText(page), "```csharp\n(.*?)```", RegexOptions.Singleline))
                .Select(match => match.Groups[1].Value),
        ];
        Assert.NotEmpty(blocks);
        Assert.All(blocks, block => Assert.Contains(Squeeze(block), compiled));
    }

    [Fact]
    public void The_C_example_is_the_sample_that_is_run() =>
        Assert.Contains(
            File.ReadAllText(Path.Join(Places.Repository, "samples", "C", "roundtrip.c")),
            File.ReadAllText(Path.Join(Places.Repository, "docs", "c.md"))
        );

    [SkippableTheory]
    [InlineData("seeded-mlicpp.mlic")]
    [InlineData("seeded-saturation.mlic")]
    [InlineData("seeded-mlic.mlic")]
    [InlineData("seeded-mlicplus.mlic")]
    [InlineData("seeded-slic.mlic")]
    [InlineData("seeded-econtextformer.mlic")]
    [InlineData("seeded-gated.mlic")]
    [InlineData("seeded-trellis.mlic")]
    [InlineData("seeded-trellis-saturation.mlic")]
    [InlineData("seeded-gated-saturation.mlic")]
    [InlineData("escapes.mlic")]
    [InlineData("layer-lossless.mlic")]
    [InlineData("layer-levels-16.mlic")]
    [InlineData("layer-bounded-16.mlic")]
    [InlineData("layer-mixed.mlic")]
    [InlineData("layer-refined.mlic")]
    [InlineData("layer-refined-12.mlic")]
    [InlineData("layer-tiles.mlic")]
    [InlineData("gated-odd-size.mlic")]
    [InlineData("gated-saturation.mlic")]
    [InlineData("gated-layer.mlic")]
    [InlineData("seeded-large-tiles.mlic")]
    [InlineData("seeded-large-tiles-saturation.mlic")]
    [InlineData("lanes-one.mlic")]
    [InlineData("seeded-lanes-trellis.mlic")]
    [InlineData("lanes-outliers.mlic")]
    [InlineData("seeded-lanes-saturation.mlic")]
    [InlineData("seeded-lanes-rounding.mlic")]
    [InlineData("seeded-lanes-mixture.mlic")]
    [InlineData("seeded-regions.mlic")]
    [InlineData("seeded-regions-layer.mlic")]
    [InlineData("seeded-preview-4.mlic")]
    [InlineData("seeded-preview-8.mlic")]
    [InlineData("seeded-preview-16.mlic")]
    public void A_decoder_written_from_the_format_document_gives_the_same_pixels(string name)
    {
        string[] modules = ["numpy", "msgpack"];
        Skip.IfNot(modules.All(module => Directory.Exists($"/usr/lib/python3/dist-packages/{module}")), "needs numpy and msgpack");
        ConformanceStream stream = ConformanceSet.Load().Single(stream => stream.Name == name);
        using var folder = new TemporaryFolder();
        string model = BuiltInModels.Has(stream.Model)
            ? Directory.GetFiles(Path.Join(Places.Repository, "weights"), $"*-{stream.Model}.mlicw").Single()
            : folder.Write("model", Fixtures.ModelFileOf(ConformanceSet.DesignOf(stream.Model)));
        string script = Path.Join(Places.Repository, "tests", "Docs", "format_decoder.py");
        byte[] pixels = Runs.Process(
                "/usr/bin/python3",
                ["-B", script, model, folder.Write(name, stream.Bytes), $"{stream.Options.Downscale}"]
            )
            .Succeeded()
            .Bytes;
        Assert.Equal(stream.Hash, PixelHash.Of(new(pixels, MlicCodec.Identify(stream.Bytes).LayoutFor(stream.Options))));
    }

    [Fact]
    public void Every_link_between_pages_leads_somewhere() =>
        Assert.All(Pages, page =>
            Assert.All(Regex.Matches(File.ReadAllText(page), @"\]\((?!http|#)([^)#]+)"), link =>
                Assert.True(Path.Exists(Path.Join(Path.GetDirectoryName(page), link.Groups[1].Value)), link.Value)
            )
        );

    [Fact]
    public void The_manual_names_every_command_and_option_of_the_tool()
    {
        string manual = string.Concat(
            ((string[])["cli.md", "batches.md", "training.md"]).Select(page => File.ReadAllText(Path.Join(Places.Repository, "docs", page)))
        );
        string[] commands =
        [
            .. Regex
                .Matches(Runs.RunTool("--help").Output.Split("Commands:")[1], @"^  (\w+)", RegexOptions.Multiline)
                .Select(match => match.Groups[1].Value),
        ];
        Assert.InRange(commands.Length, 10, 20);
        Assert.All(commands, command =>
        {
            Assert.Contains($"mlic {command}", manual);
            Assert.All(Regex.Matches(Runs.RunTool(command, "--help").Output, "--[a-z-]+"), option =>
                Assert.True(manual.Contains(option.Value), option.Value)
            );
        });
    }
}
