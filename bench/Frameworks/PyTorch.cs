using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Mlic.Native.Bench.Frameworks;

/// <summary>PyTorch, in a process of its own that answers each command with a line.</summary>
internal sealed class PyTorch : IFramework
{
    private readonly string folder;
    private readonly Process process;

    /// <param name="python">An interpreter that has the packages torch and onnx.</param>
    /// <param name="folder">It holds the graphs, and takes the inputs.</param>
    public PyTorch(string python, string folder, int threads, GraphInput[] inputs)
    {
        this.folder = folder;
        foreach (GraphInput input in inputs)
            File.WriteAllBytes(Path.Join(folder, input.Name), MemoryMarshal.AsBytes(input.Values.AsSpan()));
        var start = new ProcessStartInfo(python, [Path.Join(AppContext.BaseDirectory, "Frameworks", "torch_peer.py"), folder, $"{threads}"])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
        };

        // Otherwise glibc gives every large tensor back, and PyTorch spends much of its time in page faults.
        (start.Environment["MALLOC_MMAP_MAX_"], start.Environment["MALLOC_TRIM_THRESHOLD_"]) = ("0", "8000000000");
        process = Process.Start(start)!;
        Name = Ask("name");
    }

    public string Name { get; }

    public void Encode() => Ask("encode");

    public void Decode() => Ask("decode");

    public float[] Picture() => [.. MemoryMarshal.Cast<byte, float>(File.ReadAllBytes(Path.Join(folder, Ask("picture"))))];

    public void Dispose()
    {
        process.Kill();
        process.Dispose();
    }

    private string Ask(string command)
    {
        process.StandardInput.WriteLine(command);
        return process.StandardOutput.ReadLine() ?? throw new IOException("Python has stopped; it needs the packages torch and onnx");
    }
}
