using System.CommandLine;
using System.Text.RegularExpressions;
using Mlic.Native.Cli;
using static Mlic.Native.Tests.Support.Runs;

namespace Mlic.Native.Tests.Cli;

/// <summary>Numbers as people type them. Null stands for a refusal.</summary>
public class ValueTests
{
    [Theory]
    [InlineData("0,5", 0.5)]
    [InlineData("0,125", 0.125)]
    [InlineData("37,25", 37.25)]
    [InlineData("1.500", 1.5)]
    [InlineData(" 3e-7 ", 3e-7)]
    [InlineData("1,500", null)]
    [InlineData("1,5,0", null)]
    [InlineData("1.000,5", null)]
    [InlineData("1 5", null)]
    [InlineData("Infinity", null)]
    public void A_decimal_comma_is_understood_or_refused(string text, double? expected) => Assert.Equal(expected, Parse<double>(text));

    [Theory]
    [InlineData("50000", 50_000L)]
    [InlineData("5k", 5000L)]
    [InlineData("5 kB", 5000L)]
    [InlineData("1,5MB", 1_500_000L)]
    [InlineData("1.001k", 1001L)]
    [InlineData("64KiB", 65_536L)]
    [InlineData("24MP", 24_000_000L)]
    [InlineData("9223372036854775807", long.MaxValue)]
    [InlineData("50.000", null)]
    [InlineData("50,000", null)]
    [InlineData("1.5", null)]
    [InlineData("5 kbit", null)]
    [InlineData("k", null)]
    [InlineData("1e30", null)]
    public void An_amount_takes_a_unit(string text, long? expected) => Assert.Equal(expected, Parse<long>(text));

    [Fact]
    public void No_message_about_any_option_names_a_type()
    {
        string[] commands =
        [
            .. Regex
                .Matches(RunTool("--help").Output.Split("Commands:")[1], @"^  (\w+)", RegexOptions.Multiline)
                .Select(match => match.Groups[1].Value),
        ];
        string[][] lines =
        [
            .. from command in commands
            from Match option in Regex.Matches(
                RunTool(command, "--help").Output,
                @"^  (?:-\S+, )*(--(?!help)[a-z-]+)",
                RegexOptions.Multiline
            )
            from value in (string[])["=x y", "=99999999999999999999", ""]
            select new[] { command, "--no-such-option", option.Groups[1].Value + value },
        ];
        Assert.InRange(lines.Length, 300, 1000);
        Assert.All(lines, line => Assert.Matches(@"^mlic: (?!.*(System\.|Mlic\.|`))", RunTool(line).Error));
        RunTool("encode", "a.png", "--size", "5x").Failed(2, "--size", "50k");
        RunTool("encode", "a.png", "-q", "1", "-q", "2").Failed(2, "-q");
    }

    private static T? Parse<T>(string text)
        where T : struct
    {
        var option = new Option<T?>("--value");
        var command = new RootCommand { option };
        Values.AttachTo(command);
        return command.Parse(["--value", text]) is { Errors.Count: 0 } parsed ? parsed.GetValue(option) : null;
    }
}
