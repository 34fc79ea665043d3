using System.IO.Hashing;
using System.Text;

namespace Mlic.Native.Kernels.Gpu.Devices;

/// <summary>
/// Keeps what was slow to find out about a device, in a folder for each build. Every file ends in a checksum of its content and of its
/// key. One that is absent, damaged or cannot be written only costs time.
/// </summary>
/// <param name="folder">Null keeps nothing.</param>
internal sealed class DiskCache(string? folder)
{
    private const int ChecksumBytes = 16;

    /// <summary>Those of other builds that stay, since several programs on one machine may each have their own.</summary>
    private const int OtherBuildsKept = 3;

    private const string BuildPrefix = "mlic-build-";

    /// <summary>In MLIC_CACHE, or else where the system keeps a user's caches. An empty MLIC_CACHE switches it off.</summary>
    public static DiskCache OfUser()
    {
        string? root = Environment.GetEnvironmentVariable("MLIC_CACHE") ?? UsersFolder();
        return string.IsNullOrEmpty(root) ? new(null) : OfBuild(root, typeof(DiskCache).Module.ModuleVersionId);
    }

    public static DiskCache OfBuild(string root, Guid build) => new(Path.Join(root, $"{BuildPrefix}{build:N}"));

    /// <summary>Whether anything has been kept.</summary>
    public bool IsWarm => Directory.Exists(folder);

    public byte[]? Read(string key)
    {
        try
        {
            byte[] file = folder is null ? [] : File.ReadAllBytes(PathOf(key));
            int length = file.Length - ChecksumBytes;
            return length >= 0 && Checksum(key, file.AsSpan(0, length)).AsSpan().SequenceEqual(file.AsSpan(length)) ? file[..length] : null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    /// <summary>Other processes see the whole file or none.</summary>
    public void Write(string key, byte[] content)
    {
        if (folder is null)
            return;
        string temporary = Path.Join(folder, Path.GetRandomFileName());
        try
        {
            Directory.CreateDirectory(folder);
            try
            {
                File.WriteAllBytes(temporary, [.. content, .. Checksum(key, content)]);
                File.Move(temporary, PathOf(key), overwrite: true);
            }
            finally
            {
                File.Delete(temporary);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The next run compiles again.
        }
    }

    /// <summary>Deletes the folders of all other builds but the latest few.</summary>
    public void Prune()
    {
        if (folder is null || new DirectoryInfo(folder) is not { Parent: { } root } own)
            return;
        try
        {
            IEnumerable<DirectoryInfo> others = root.GetDirectories(BuildPrefix + "*").Where(other => other.Name != own.Name);
            foreach (DirectoryInfo stale in others.OrderByDescending(other => other.LastWriteTimeUtc).Skip(OtherBuildsKept))
                stale.Delete(recursive: true);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The next start tries again.
        }
    }

    private static string? UsersFolder()
    {
        string home = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile);
        string caches =
            OperatingSystem.IsWindows() ? Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData)
            : OperatingSystem.IsMacOS() ? Path.Join(home, "Library", "Caches")
            : Environment.GetEnvironmentVariable("XDG_CACHE_HOME") is { Length: > 0 } chosen ? chosen
            : Path.Join(home, ".cache");
        return Path.IsPathRooted(caches) ? Path.Join(caches, "mlic") : null;
    }

    private static byte[] Checksum(string key, ReadOnlySpan<byte> content) => XxHash128.Hash(content, (long)HashOf(key));

    private static ulong HashOf(string key) => XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(key));

    private string PathOf(string key) => Path.Join(folder, $"{HashOf(key):x16}");
}
