using System.Diagnostics;
using System.Globalization;
using System.Text;

namespace Mlic.Native.Cli;

/// <summary>The process's three streams. Tests pass their own.</summary>
internal sealed class Terminal(
    Func<Stream> openInput,
    Func<Stream> openOutput,
    TextWriter output,
    TextWriter error,
    bool isInteractive = false
)
{
    private const int BarWidth = 24,
        LabelWidth = 46;

    private readonly Stopwatch sinceDrawn = Stopwatch.StartNew();
    private readonly Lock writing = new();
    private bool hasStatus;

    public TextWriter Output { get; } = output;

    public TextWriter Error { get; } = error;

    /// <summary>Whether standard error is a terminal.</summary>
    public bool IsInteractive { get; } = isInteractive;

    public static Terminal OfProcess() =>
        new(
            Console.OpenStandardInput,
            Console.OpenStandardOutput,
            OperatingSystem.IsWindows() && !Console.IsOutputRedirected ? Console.Out : Writer(Console.OpenStandardOutput()),
            OperatingSystem.IsWindows() && !Console.IsErrorRedirected ? Console.Error : Writer(Console.OpenStandardError()),
            !Console.IsErrorRedirected
        );

    /// <summary>Makes text from a file safe to print: control characters, and those that reorder text, become escapes.</summary>
    public static string Escape(string text)
    {
        var safe = new StringBuilder(text.Length);
        foreach (char c in text)
        {
            if (
                char.GetUnicodeCategory(c)
                is UnicodeCategory.Control
                    or UnicodeCategory.Format
                    or UnicodeCategory.LineSeparator
                    or UnicodeCategory.ParagraphSeparator
            )
                safe.Append(CultureInfo.InvariantCulture, $"\\u{(int)c:x4}");
            else
                safe.Append(c);
        }
        return safe.ToString();
    }

    public Stream OpenInput() => openInput();

    public Stream OpenOutput() => openOutput();

    /// <summary>One line on standard error.</summary>
    public void Complain(string message) => WriteLine(Error, $"mlic: {Escape(message)}");

    /// <summary>One line on standard output.</summary>
    public void PrintLine(string line) => WriteLine(Output, line);

    /// <summary>Redraws the progress bar, at most ten times a second.</summary>
    public void ShowStatus(double share, string label)
    {
        using Lock.Scope alone = writing.EnterScope();
        if (sinceDrawn.ElapsedMilliseconds < 100)
            return;
        sinceDrawn.Restart();
        label = Escape(label);
        string bar = new string('#', (int)(Math.Clamp(share, 0, 1) * BarWidth)).PadRight(BarWidth, '.');
        Error.Write($"\r[{bar}] {share * 100,3:F0}% {label[..Math.Min(label.Length, LabelWidth)],-LabelWidth}");
        hasStatus = true;
    }

    public void ClearStatus()
    {
        using Lock.Scope alone = writing.EnterScope();
        if (hasStatus)
            Error.Write($"\r{new string(' ', BarWidth + LabelWidth + 8)}\r");
        hasStatus = false;
    }

    /// <summary><see cref="Console.Out"/> would read the terminal database first, which costs a short run milliseconds.</summary>
    private static StreamWriter Writer(Stream stream) => new(stream, bufferSize: 1 << 13) { AutoFlush = true };

    /// <summary>In one write, so that the lines of several processes in one file do not mix.</summary>
    private void WriteLine(TextWriter writer, string line)
    {
        using Lock.Scope alone = writing.EnterScope();
        ClearStatus();
        writer.Write(line + writer.NewLine);
    }
}
