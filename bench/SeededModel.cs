using Mlic.Native.Models;

namespace Mlic.Native.Bench;

/// <summary>A model file with seeded weights, in a temporary folder. Speed does not depend on what the weights are.</summary>
internal sealed class SeededModel : IDisposable
{
    /// <param name="trained">A model's file or id, to use in its place.</param>
    public SeededModel(Design design, string? trained = null)
    {
        Path = trained ?? System.IO.Path.Join(Folder, "seeded.mlicw");
        if (trained is null)
            Write(design, Path);
    }

    public string Folder { get; } = Directory.CreateTempSubdirectory("mlic-bench-").FullName;

    public string Path { get; }

    public static void Write(Design design, string path)
    {
        using (Stream file = File.Create(path + ".tmp"))
            Model.Save(file, Model.Describe(design) with { BearsLargeTiles = true }, design.CreateSeeded().Parameters);
        File.Move(path + ".tmp", path, overwrite: true);
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
    }

    /// <summary>A codec with every weight packed.</summary>
    public MlicCodec Load(int threads)
    {
        var codec = new MlicCodec(
            new()
            {
                ModelPath = Path,
                Threads = threads,
                Device = MlicDevice.Cpu,
            }
        );
        codec.Prepare();
        return codec;
    }

    public void Dispose() => Directory.Delete(Folder, recursive: true);
}
