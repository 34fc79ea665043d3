using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Mlic.Native.Cli.Files;

/// <summary>Which file this is, whatever its names.</summary>
internal readonly record struct FileId(long Device, long Number);

/// <summary>
/// What the system says of a file and <see cref="FileInfo"/> does not: its identity, and whether it is a pipe or a device.
/// </summary>
internal static class FileStatus
{
    private const int TypeMask = 0xF000,
        Regular = 0x8000,
        Folder = 0x4000;

    /// <summary>Null if the path leads nowhere.</summary>
    public static FileId? IdOf(string path) => OperatingSystem.IsWindows() ? OnWindows(path) : OnUnix(path)?.Id;

    /// <summary>Whether a path leads to a pipe, a device or a socket, which opening would disturb.</summary>
    public static bool IsSpecial(string path) =>
        OperatingSystem.IsWindows()
            ? Path.GetFullPath(path).StartsWith(@"\\.\", StringComparison.Ordinal)
            : (OnUnix(path)?.Mode & TypeMask) is not (null or Regular or Folder);

    /// <summary>
    /// The offsets are those of Linux's <c>struct statx</c> and of macOS's <c>struct stat</c>, the same on every processor.
    /// </summary>
    private static (FileId Id, int Mode)? OnUnix(string path)
    {
        const int CurrentFolder = -100,
            TypeAndNumber = 0x101;
        byte[] name = Encoding.UTF8.GetBytes(path + '\0'),
            status = new byte[256];
        if (OperatingSystem.IsLinux())
        {
            return Statx(CurrentFolder, name, 0, TypeAndNumber, status) == 0
                ? (new(BitConverter.ToInt64(status, 136), BitConverter.ToInt64(status, 32)), BitConverter.ToUInt16(status, 28))
                : null;
        }
        return (RuntimeInformation.ProcessArchitecture == Architecture.X64 ? StatOnIntel(name, status) : Stat(name, status)) == 0
            ? (new(BitConverter.ToInt32(status, 0), BitConverter.ToInt64(status, 8)), BitConverter.ToUInt16(status, 4))
            : null;
    }

    /// <summary>The offsets are those of <c>BY_HANDLE_FILE_INFORMATION</c>.</summary>
    private static FileId? OnWindows(string path)
    {
        const int FoldersToo = 0x02000000;
        var status = new byte[52];
        using SafeFileHandle file = CreateFileW(path, 0, FileShare.ReadWrite | FileShare.Delete, 0, FileMode.Open, FoldersToo, 0);
        return !file.IsInvalid && GetFileInformationByHandle(file, status)
            ? new(BitConverter.ToInt32(status, 28), BitConverter.ToInt64(status, 44))
            : null;
    }

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int Statx(int folder, byte[] path, int flags, int wanted, [Out] byte[] status);

    [DllImport("libc", EntryPoint = "stat")]
    private static extern int Stat(byte[] path, [Out] byte[] status);

    [DllImport("libc", EntryPoint = "stat$INODE64")]
    private static extern int StatOnIntel(byte[] path, [Out] byte[] status);

    [DllImport("kernel32", CharSet = CharSet.Unicode)]
    private static extern SafeFileHandle CreateFileW(
        string path,
        int access,
        FileShare share,
        nint security,
        FileMode mode,
        int flags,
        nint like
    );

    [DllImport("kernel32")]
    private static extern bool GetFileInformationByHandle(SafeFileHandle file, [Out] byte[] status);
}
