using System.Runtime.InteropServices;
using Mlic.Native.Cli.Files;

namespace Mlic.Native.Cli;

/// <summary>The command line makes no sense.</summary>
internal sealed class UsageException(string message) : Exception(message);

/// <summary>A failure that one file is to blame for.</summary>
internal sealed class FileException(string path, string reason, Exception? cause = null) : Exception($"{NameOf(path)}: {reason}", cause)
{
    public const string Misspelt = "its name is not UTF-8, which .NET cannot open; rename it";

    public static string NameOf(string path) => path == Invocation.Standard ? "standard input" : path;

    /// <summary>The message for a failure that a user can meet, or null for a bug, which should show its stack.</summary>
    public static string? Describe(Exception error) =>
        error switch
        {
            // The library's remedies, in the tool's own words.
            MlicException { Remedy: Remedy.AllowPartial } => $"{error.Message} with --partial",
            MlicException { Remedy: Remedy.ChooseModel } => $"{error.Message} (--model)",
            MlicException { Remedy: Remedy.RaisePixelLimit } => $"{error.Message} (--max-pixels)",
            FileException or MlicException or InvalidDataException => error.Message,
            FileNotFoundException => "there is no such file",
            DirectoryNotFoundException => "there is no such folder",
            UnauthorizedAccessException => "permission denied",
            IOException => SystemCode(error.HResult) is { } code ? Marshal.GetPInvokeErrorMessage(code) : error.Message,
            TypeInitializationException { InnerException: DllNotFoundException } =>
                "libvips, which reads pictures, cannot be loaded; install mlic again",
            OutOfMemoryException => "there is not enough memory; use a smaller picture or model",
            _ => null,
        };

    public static Exception Blame(string path, Exception error) =>
        error is FileException || Describe(error) is not { } reason
            ? error
            : new FileException(
                path,
                error is UnauthorizedAccessException && Directory.Exists(path) ? "it is a folder, not a file"
                    : error is IOException && Paths.IsMisspelt(path) ? Misspelt
                    : reason,
                error
            );

    public static void Guard(string path, Action work) =>
        Guard(
            path,
            () =>
            {
                work();
                return 0;
            }
        );

    public static T Guard<T>(string path, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (error is not FileException && Describe(error) is not null)
        {
            throw Blame(path, error);
        }
    }

    /// <summary>
    /// The system's own error number, whose text names no temporary file. .NET gives errno as it is, and wraps Windows's.
    /// </summary>
    private static int? SystemCode(int result) =>
        result > 0 ? result
        : result >>> 16 == 0x8007 ? result & 0xFFFF
        : null;
}
