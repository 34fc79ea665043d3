using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using Mlic.Native.Cli.Commands;

namespace Mlic.Native.Cli;

/// <summary>The command line, and the one place where failures become messages and exit codes.</summary>
internal static class Tool
{
    public const int Success = 0,
        Failure = 1,
        WrongUsage = 2;

    public static int Run(string[] args, Terminal terminal, CancellationToken cancellation = default)
    {
        var shared = new SharedOptions();
        var root = new RootCommand("The MLIC++ learned image codec. A file decodes to the same pixels on every machine.");

        // Loading the other commands' types would add noticeably to the time that coding a photo takes.
        foreach (
            Command each in args is ["decode", ..] ? [new DecodeCommand()]
            : args is ["encode", ..] ? [new EncodeCommand()]
            : AllCommands()
        )
            root.Add(each);
        shared.AddTo(root);
        Values.AttachTo(root);

        // Without this, an argument that starts with @ would be read as a file of arguments.
        ParseResult parsed = root.Parse(args.Length == 0 ? ["--help"] : args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        try
        {
            if (parsed.Action is ParseErrorAction)
                throw new UsageException(parsed.Errors[^1].Message);
            if (parsed.Action is not null || parsed.CommandResult.Command is not ToolCommand command)
                return parsed.Invoke(new InvocationConfiguration { Output = terminal.Output, Error = terminal.Error });
            RefuseUnknownOptions(parsed);
            var call = new Invocation(parsed, shared, terminal, cancellation);
            try
            {
                return command.Run(call);
            }
            finally
            {
                call.NoteDevice();
            }
        }
        catch (UsageException error)
        {
            string name = parsed.CommandResult.Command == root ? "" : parsed.CommandResult.Command.Name + " ";
            terminal.Complain($"{error.Message.TrimEnd('.')}; see 'mlic {name}--help'");
            return WrongUsage;
        }
        catch (OperationCanceledException)
        {
            terminal.Complain("interrupted");
            return Failure;
        }
        catch (Exception error) when (FileException.Describe(error) is { } message)
        {
            terminal.Complain(message);
            return Failure;
        }
    }

    private static Command[] AllCommands() =>
        [
            new EncodeCommand(),
            new DecodeCommand(),
            new InfoCommand(),
            new ConvertCommand(),
            new BenchCommand(),
            new EvalCommand(),
            new InspectCommand(),
            new VerifyCommand(),
            new DevicesCommand(),
            new KernelsCommand(),
            new TrainCommand(),
        ];

    /// <summary>The parser would take a mistyped option for the name of an output.</summary>
    private static void RefuseUnknownOptions(ParseResult parsed)
    {
        if (parsed.Tokens.Any(token => token.Type == TokenType.DoubleDash))
            return;
        foreach (Token token in parsed.CommandResult.Children.OfType<ArgumentResult>().SelectMany(argument => argument.Tokens))
        {
            if (token.Value is ['-', _, ..])
                throw new UsageException($"there is no option {token.Value}");
        }
    }
}

/// <summary>One of the tool's commands.</summary>
internal abstract class ToolCommand(string name, string description) : Command(name, description)
{
    /// <summary>Returns the exit code.</summary>
    public abstract int Run(Invocation call);

    protected Argument<T> Positional<T>(string name, string description, bool optional = false)
    {
        var argument = new Argument<T>(name) { Description = description };
        if (optional)
            argument.Arity = typeof(T).IsArray ? ArgumentArity.ZeroOrMore : ArgumentArity.ZeroOrOne;
        Arguments.Add(argument);
        return argument;
    }

    protected Option<T> Named<T>(string name, string description, string? valueName = null, params string[] aliases)
    {
        var option = new Option<T>(name, aliases) { Description = description, HelpName = valueName };
        Options.Add(option);
        return option;
    }

    protected Option<bool> Force() => Named<bool>("--force", "Replace an output that exists", null, "-f");
}
