using System.Runtime.InteropServices;

namespace Mlic.Native.Cli.Files;

/// <summary>
/// Tells regular files from pipes and devices, which <see cref="FileInfo"/> does not, and which opening one would disturb.
/// </summary>
internal static class FileKind
{
    private const int TypeMask = 0xF000, Regular = 0x8000, Folder = 0x4000;

    /// <summary>Whether a path leads to a pipe, a device or a socket.</summary>
    public static bool IsSpecial(string path)
    {
        if (OperatingSystem.IsWindows())
            return Path.GetFullPath(path).StartsWith(@"\\.\", StringComparison.Ordinal);

        // The runtime's own wrapper of stat has one layout on every platform, which begins with some flags and the mode.
        var status = new int[64];
        return Stat(System.Text.Encoding.UTF8.GetBytes(path + '\0'), status) == 0 && (status[1] & TypeMask) is not (Regular or Folder);
    }

    [DllImport("libSystem.Native", EntryPoint = "SystemNative_Stat")]
    private static extern int Stat(byte[] path, [Out] int[] status);
}
