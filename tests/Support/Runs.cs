using System.Diagnostics;
using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.Cli;

namespace Mlic.Native.Tests.Support;

internal sealed record Outcome(int ExitCode, byte[] Bytes, string Error)
{
    public string Output => Encoding.UTF8.GetString(Bytes);

    public JsonNode Json => JsonNode.Parse(Succeeded().Output);

    public Outcome Succeeded()
    {
        Assert.True(ExitCode == 0, $"exit {ExitCode}: {Error}{Output}");
        return this;
    }

    /// <summary>Asserts the exit code, and one line of error that holds every fragment.</summary>
    public void Failed(int exitCode, params string[] fragments)
    {
        Assert.True(ExitCode == exitCode, $"exit {ExitCode}: {Error}");
        Assert.Single(Error.TrimEnd().Split('\n'));
        Assert.All(fragments, fragment => Assert.Contains(fragment, Error));
    }
}

/// <summary>Runs the tool, in this process or in another.</summary>
internal static class Runs
{
    public static string ToolAssembly => typeof(Tool).Assembly.Location;

    public static Outcome RunTool(params string[] arguments) => Piped([], arguments);

    public static Outcome Piped(byte[] input, string[] arguments, CancellationToken cancellation = default)
    {
        var output = new MemoryStream();
        var error = new StringWriter();
        var terminal = new Terminal(() => new MemoryStream(input), () => output, new StreamWriter(output) { AutoFlush = true }, error);
        return new Outcome(Tool.Run(arguments, terminal, cancellation), output.ToArray(), error.ToString());
    }

    /// <param name="environment">Settings such as <c>DOTNET_EnableAVX2=0</c>, separated by spaces.</param>
    public static Outcome SpawnTool(string environment, params string[] arguments) =>
        Process("dotnet", [ToolAssembly, .. arguments], environment);

    public static Process Start(string program, string[] arguments, string environment = "")
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        foreach (string[] setting in environment.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(s => s.Split('=', 2)))
            start.Environment[setting[0]] = setting[1];
        return System.Diagnostics.Process.Start(start);
    }

    public static Outcome Process(string program, string[] arguments, string environment = "")
    {
        using Process process = Start(program, arguments, environment);
        var output = new MemoryStream();
        Task copying = process.StandardOutput.BaseStream.CopyToAsync(output);
        Task<string> error = process.StandardError.ReadToEndAsync();
        if (!process.WaitForExit(TimeSpan.FromMinutes(8)))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{program} {string.Join(' ', arguments)} hung");
        }
        copying.Wait();
        return new Outcome(process.ExitCode, output.ToArray(), error.Result);
    }

    /// <summary>Debian's Python with PyTorch, with the oracle on its path. Without them the test is skipped.</summary>
    public static Outcome Torch(string script, params string[] arguments)
    {
        Skip.IfNot(Directory.Exists("/usr/lib/python3/dist-packages/torch"), "needs Debian's python3-torch");
        return Process(
                "/usr/bin/python3",
                ["-B", Path.Join(Places.Repository, "tests", script), .. arguments],
                $"PYTHONPATH={Places.Shared("oracle")}"
            )
            .Succeeded();
    }
}
