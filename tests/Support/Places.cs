namespace Mlic.Native.Tests.Support;

/// <summary>Where the tests find their data.</summary>
internal static class Places
{
    public static string Repository { get; } = FindRepository(AppContext.BaseDirectory);

    public static string Sample => Path.Join(Repository, "samples", "coffee.png");

    /// <summary>A file of the large test data, which lies beside the checkout. Without it the test is skipped.</summary>
    public static string Shared(string relative)
    {
        string path = Path.GetFullPath(Path.Join(Repository, "..", "shared", relative));
        Skip.IfNot(Path.Exists(path), $"needs ../shared/{relative}");
        return path;
    }

    /// <summary>A part of what .ci/gpu-tools installs. Without it the test is skipped.</summary>
    public static string Installed(string relative)
    {
        string path = Path.Join(
            Environment.GetEnvironmentVariable("MLIC_GPU_TOOLS") ?? Path.Join(Repository, "artifacts", "gpu-tools"),
            relative
        );
        Skip.IfNot(Path.Exists(path), $"needs {relative}, which .ci/gpu-tools installs");
        return path;
    }

    /// <summary>A program on the PATH. Without it the test is skipped.</summary>
    public static string Program(string name)
    {
        string path = Environment
            .GetEnvironmentVariable("PATH")!
            .Split(Path.PathSeparator)
            .Select(folder => Path.Join(folder, name))
            .FirstOrDefault(File.Exists);
        Skip.If(path is null, $"needs {name}");
        return path;
    }

    private static string FindRepository(string folder) =>
        folder is null ? throw new DirectoryNotFoundException("the tests should be built inside the repository")
        : File.Exists(Path.Join(folder, "Directory.Packages.props")) ? folder
        : FindRepository(Path.GetDirectoryName(folder));
}

/// <summary>A folder that lasts for one test.</summary>
internal sealed class TemporaryFolder : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("mlic-test-").FullName;

    public string this[string name] => Path.Join(Root, name);

    public string[] Names => [.. Directory.GetFileSystemEntries(Root).Select(Path.GetFileName).Order(StringComparer.Ordinal)];

    public string Write(string name, byte[] bytes)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(this[name]));
        File.WriteAllBytes(this[name], bytes);
        return this[name];
    }

    public void Dispose() => Directory.Delete(Root, recursive: true);
}
