namespace Mlic.Native.Cli.Commands;

/// <summary>The options that say how well to encode.</summary>
internal sealed class EncodingOptions
{
    private readonly Option<double?> quality = new("--quality", "-q")
    {
        Description = "From 0, smallest, to 100, best (default: the model's)",
        HelpName = "0..100",
    };
    private readonly Option<double?> step = new("--step")
    {
        Description = "The learned transform alone, with this quantisation step; 1 is a checkpoint's own rate",
        HelpName = "D",
    };
    private readonly Option<long?> size = new("--size")
    {
        Description = "The best file of at most this size, such as 50000, 50k or 1.5MB",
        HelpName = "BYTES",
    };
    private readonly Option<double?> bitsPerPixel = new("--bpp")
    {
        Description = "The best file of at most this many bits a pixel",
        HelpName = "X",
    };
    private readonly Option<double?> psnr = new("--psnr") { Description = "The smallest file of at least this PSNR", HelpName = "DB" };
    private readonly Option<double?> score = new("--ssimulacra2")
    {
        Description = "The smallest file with at least this score: 70 is good, and 90 about visually lossless",
        HelpName = "N",
    };
    private readonly Option<bool> lossless = new("--lossless")
    {
        Description = "Keep every sample; with -q, start the file with a preview",
    };
    private readonly Option<int?> maxError = new("--max-error")
    {
        Description = "Keep every sample within N of its own levels",
        HelpName = "N",
    };
    private readonly Option<int?> effort = NewEffort();

    public EncodingOptions(Command command)
    {
        foreach (Option option in new Option[] { quality, step, size, bitsPerPixel, psnr, score, lossless, maxError, effort })
            command.Options.Add(option);
    }

    public static Option<int?> NewEffort() =>
        new("--effort", "-e")
        {
            Description = "More time for a better file; 9 takes about 100 times as long (default: 0)",
            HelpName = "0..9",
        };

    public EncodeOptions Read(Invocation call)
    {
        var options = new EncodeOptions
        {
            Quality = call.Within(quality, 0, 100),
            Step = call.Within(step, EncodeOptions.FinestStep, EncodeOptions.CoarsestStep),
            TargetBytes = call.Within(size, 1, int.MaxValue),
            TargetBitsPerPixel = call.Within(bitsPerPixel, 1e-4, 1e4),
            TargetPsnr = call.Within(psnr, 1, 100),
            TargetSsimulacra2 = call.Within(score, 1, 100),
            Lossless = call.Get(lossless),
            MaxError = call.Within(maxError, 0, ushort.MaxValue),
            Effort = call.Within(effort, 0, 9) ?? 0,
        };
        double?[] choices =
        [
            options.Quality,
            options.Step,
            options.TargetBytes,
            options.TargetBitsPerPixel,
            options.TargetPsnr,
            options.TargetSsimulacra2,
        ];
        if (choices.Count(choice => choice.HasValue) > 1)
            throw new UsageException("give only one of -q, --step, --size, --bpp, --psnr and --ssimulacra2");
        bool[] promises = [options.Lossless, options.MaxError.HasValue, choices[2..].Any(target => target.HasValue)];
        return promises.Count(isMade => isMade) <= 1
            ? options
            : throw new UsageException("give only one of --lossless, --max-error, --size, --bpp, --psnr and --ssimulacra2");
    }
}
