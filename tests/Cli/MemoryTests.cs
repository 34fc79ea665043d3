using System.Globalization;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.PixelFormats;

namespace Mlic.Native.Tests.Cli;

public class MemoryTests
{
    [SkippableFact]
    public void A_12_megapixel_PNG_encodes_in_under_600_MiB()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "needs GNU time");
        string time = Places.Program("time");
        using var folder = new TemporaryFolder();
        using (var image = new Image<Rgb24>(4000, 3000, new Rgb24(200, 120, 40)))
            image.SaveAsPng(folder["large.png"]);

        // A step gives even a flat picture to the learned transform.
        string[] encode =
        [
            "dotnet",
            Runs.ToolAssembly,
            "encode",
            folder["large.png"],
            "--step",
            "0.4",
            "--device",
            "cpu",
            "--threads",
            "2",
        ];
        Runs.Process(time, ["--format=%M", $"--output={folder["peak"]}", .. encode]).Succeeded();

        long peakMiB = long.Parse(File.ReadAllText(folder["peak"]), CultureInfo.InvariantCulture) / 1024;
        Assert.InRange(peakMiB, 1, 599);
    }
}
