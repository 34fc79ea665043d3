using System.CommandLine.Parsing;
using System.Drawing;
using System.Globalization;

namespace Mlic.Native.Cli;

/// <summary>Reads the values of options as people type them, and says in plain words what is wanted.</summary>
internal static class Values
{
    /// <summary>Gives each option of a command, and of those under it, the parser for its type.</summary>
    public static void AttachTo(Command command)
    {
        foreach (Option option in command.Options)
        {
            if (option is Option<double?> real)
                real.CustomParser = result => Number(result, isWhole: false, takesUnit: false);
            else if (option is Option<int?> whole)
                whole.CustomParser = result => (int?)Checked(result, Number(result, isWhole: true, takesUnit: false), int.MaxValue);
            else if (option is Option<long?> amount)
                amount.CustomParser = result => (long?)Checked(result, Number(result, isWhole: true, takesUnit: true), long.MaxValue);
            else if (option is Option<Rectangle?> area)
                area.CustomParser = Area;
        }
        foreach (Command inner in command.Subcommands)
            AttachTo(inner);
    }

    /// <summary>An option that is one of a few words, in any letter case.</summary>
    public static Option<T> Choice<T>(Option<T> option)
        where T : struct, Enum
    {
        option.CustomParser = result =>
        {
            string text = result.Tokens[^1].Value;
            if (!text.Contains(',') && Enum.TryParse(text, ignoreCase: true, out T value) && Enum.IsDefined(value))
                return value;
            Fail(result, $"one of {option.HelpName?.Replace("|", ", ", StringComparison.Ordinal)}");
            return default;
        };
        return option;
    }

    private static double? Number(ArgumentResult result, bool isWhole, bool takesUnit)
    {
        (string text, double factor) = (result.Tokens[^1].Value.Trim(), 1);
        if (takesUnit && text.AsSpan().LastIndexOfAnyInRange('0', '9') + 1 is var end)
            (text, factor) = (text[..end], Factor(text[end..].Trim().ToLowerInvariant()));

        // A separator before three digits may mark thousands. Only a point in a fraction's place is surely not that.
        int separator = text.IndexOfAny([',', '.']);
        bool mayBeThousands =
            separator is >= 1 and <= 3
            && text.Length == separator + 4
            && text[0] != '0'
            && text.All(c => char.IsAsciiDigit(c) || c is ',' or '.');
        if (mayBeThousands && (text[separator] == ',' || (isWhole && factor == 1)))
            return Fail(
                result,
                "a number that cannot be taken two ways, so leave out separators of thousands, and use a point for a fraction"
            );
        if (
            !double.TryParse(text.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            || !double.IsFinite(value * factor)
            || (isWhole && factor == 1 && !double.IsInteger(value))
        )
            return Fail(
                result,
                takesUnit ? "a whole number, or one with a unit such as 50k, 1.5M or 64KiB"
                    : isWhole ? "a whole number"
                    : "a number, such as 0.5"
            );
        return isWhole ? Math.Floor(Math.Round(value * factor, 3)) : value;
    }

    private static Rectangle? Area(ArgumentResult result)
    {
        int[] numbers = Array.ConvertAll(result.Tokens[^1].Value.Split(','), part =>
            int.TryParse(part, CultureInfo.InvariantCulture, out int number) ? number : -1
        );
        if (numbers is [>= 0, >= 0, > 0, > 0])
            return new Rectangle(numbers[0], numbers[1], numbers[2], numbers[3]);
        Fail(result, "the left, top, width and height in pixels, such as 0,100,640,480");
        return null;
    }

    /// <summary>Not a number if the unit is unknown. It may go on to say bytes or pixels.</summary>
    private static double Factor(string unit)
    {
        int power = unit.Length > 0 ? "kmg".IndexOf(unit[0], StringComparison.Ordinal) + 1 : 0;
        bool isBinary = power > 0 && unit[1..].StartsWith('i');
        return unit[(isBinary ? 2 : Math.Sign(power))..] is "" or "b" or "byte" or "bytes" or "p" or "px"
            ? Math.Pow(isBinary ? 1024 : 1000, power)
            : double.NaN;
    }

    private static double? Checked(ArgumentResult result, double? value, double most) =>
        Math.Abs(value ?? 0) > most ? Fail(result, "a smaller number") : value;

    private static double? Fail(ArgumentResult result, string wanted)
    {
        result.AddError($"{((OptionResult)result.Parent!).Option.Name} cannot be '{result.Tokens[^1].Value}': it takes {wanted}");
        return null;
    }
}
