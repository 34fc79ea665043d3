using System.Text.RegularExpressions;

namespace Mlic.Native.Tests.Docs;

public class DocumentTests
{
    private static readonly string[] Pages =
    [
        Path.Join(Places.Repository, "README.md"),
        Path.Join(Places.Repository, "weights", "README.md"),
        .. Directory.GetFiles(Path.Join(Places.Repository, "docs"), "*.md"),
    ];

    [Fact]
    public void The_library_examples_run()
    {
        using var folder = new TemporaryFolder();
        File.Copy(Places.Sample, folder["photo.png"]);
        ImageSharp.MlicFormat.Register();
        Assert.Matches(@"^96x64, \d+ of \d+ slices, 600x400$", Embedding.Examples.Run(folder.Root));
    }

    [Fact]
    public void Every_csharp_block_of_the_docs_is_code_that_is_compiled()
    {
        static string Squeeze(string code) => Regex.Replace(code, @"\s+", "");
        string[] sources = [Path.Join("samples", "Embedding", "Examples.cs"), Path.Join("src", "Layers", "Blocks", "UpsamplingBlock.cs")];
        string compiled = Squeeze(string.Concat(sources.Select(source => File.ReadAllText(Path.Join(Places.Repository, source)))));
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
    public void Every_link_between_pages_leads_somewhere() =>
        Assert.All(Pages, page =>
            Assert.All(Regex.Matches(File.ReadAllText(page), @"\]\((?!http|#)([^)#]+)"), link =>
                Assert.True(Path.Exists(Path.Join(Path.GetDirectoryName(page), link.Groups[1].Value)), link.Value)
            )
        );

    [Fact]
    public void The_manual_names_every_command_and_option_of_the_tool()
    {
        string manual =
            File.ReadAllText(Path.Join(Places.Repository, "docs", "cli.md"))
            + File.ReadAllText(Path.Join(Places.Repository, "docs", "training.md"));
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
