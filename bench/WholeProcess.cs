namespace Mlic.Native.Bench;

/// <summary>
/// What a user waits for: builds of the tool from a PNG to a file and back, with their peak memory by GNU time. avifenc and avifdec run
/// too, for scale.
/// </summary>
internal static class WholeProcess
{
    /// <summary>About the PSNR of our default quality.</summary>
    private const int AvifLevel = 16;

    /// <param name="tools">Each is an mlic executable.</param>
    public static int Run(string picture, string[] tools, string? model, int threads, int rounds)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("mlic-");
        string In(string name) => Path.Join(folder.FullName, name);
        Side Of(string name, params string[] command)
        {
            var peaks = new List<double>();
            return new(name, () => peaks.Add(PeakMiB(command, In("peak")))) { Remark = () => $"{peaks.Median():F0} MiB" };
        }
        Side Tool(int n, params string[] command) =>
            Of($"tool {n + 1}", [tools[n], .. command, "-f", "-j", $"{threads}", "--device", "cpu", .. n == 0 ? Named(model) : []]);
        Side Avif(string template, string from, string to) =>
            Of(template.Split(' ')[0], [.. PeerProgram.Fill(template, from, to), "-j", $"{threads}"]);

        try
        {
            Turns.Report(
                "encode",
                rounds,
                [
                    .. tools.Select((_, n) => Tool(n, "encode", picture, In($"{n}.mlic"))),
                    Avif(PeerProgram.Avif.Encoder(AvifLevel), picture, In("a.avif")),
                ],
                warmsUp: false
            );
            Turns.Report(
                "decode",
                rounds,
                [
                    .. tools.Select((_, n) => Tool(n, "decode", In($"{n}.mlic"), In("out.png"))),
                    Avif(PeerProgram.Avif.Decoder, In("a.avif"), In("out.png")),
                ],
                warmsUp: false
            );
            return 0;
        }
        catch (IOException error)
        {
            Console.Error.WriteLine($"{error.Message}\nthis benchmark needs GNU time, avifenc and avifdec");
            return 1;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static string[] Named(string? model) => model is null ? [] : ["-m", model];

    private static double PeakMiB(string[] command, string report)
    {
        Outside.Run(["time", "-f", "%M", "-o", report, .. command]);
        return double.Parse(File.ReadAllText(report)) / 1024;
    }
}
