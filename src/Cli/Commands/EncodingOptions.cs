using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Cli.Commands;

/// <summary>The options that say how well to encode.</summary>
internal sealed class EncodingOptions
{
    private readonly Option<double?> quality = new("--quality", "-q") { Description = "From 0, smallest, to 100, best (default: the model's)", HelpName = "0..100" };
    private readonly Option<double?> step = new("--step") { Description = "The quantisation step itself; 1 is a checkpoint's own rate", HelpName = "D" };

    public EncodingOptions(Command command)
    {
        foreach (Option option in new Option[] { quality, step })
            command.Options.Add(option);
    }

    public EncodeOptions Read(Invocation call)
    {
        var options = new EncodeOptions { Quality = call.Within(quality, 0, 100), Step = call.Within(step, Step.Finest, Step.Coarsest) };
        double?[] choices = [options.Quality, options.Step];
        return choices.Count(choice => choice.HasValue) <= 1 ? options : throw new UsageException("give only one of -q and --step");
    }
}
