using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using Mlic.Native.WeightLoader.Checkpoints;

namespace Mlic.Native.Tests.Support;

/// <summary>A state dict in the authors' naming, with the seeded values that the golden files were computed from.</summary>
internal sealed class SeededCheckpoint : Dictionary<string, (long[] Shape, float[] Values)>
{
    public static SeededCheckpoint Small => FromLayout(Path.Join(Places.Repository, "tests", "Weights", "small-layout.tsv"));

    /// <summary>The pilot's trained weights. Without them the test is skipped.</summary>
    public static SeededCheckpoint Trained()
    {
        const string Prefix = "state_dict.";
        using Stream file = File.OpenRead(Places.Shared("oracle/pilot.pth.tar"));
        var checkpoint = new SeededCheckpoint();
        foreach (
            (string key, CheckpointTensor tensor) in Checkpoint
                .Read(file)
                .Where(pair => pair.Key.StartsWith(Prefix, StringComparison.Ordinal))
        )
            checkpoint[key[Prefix.Length..].Replace("module.", "")] = (tensor.Dimensions, tensor.Read(key));
        return checkpoint;
    }

    /// <summary>A layout lists each tensor's name, type and shape.</summary>
    public static SeededCheckpoint FromLayout(string path)
    {
        var checkpoint = new SeededCheckpoint();
        foreach (string[] fields in File.ReadLines(path).Select(line => line.Split('\t')).Where(fields => fields[1] == "float32"))
        {
            long[] shape = Array.ConvertAll(fields[2].Split('x'), long.Parse);
            checkpoint[fields[0]] = (shape, Draw(fields[0], shape));
        }
        return checkpoint;
    }

    public Dictionary<string, CheckpointTensor> ToTensors() =>
        this.ToDictionary(
            pair => pair.Key,
            pair => new CheckpointTensor(
                ElementType.Named("float32"),
                pair.Value.Shape,
                CheckpointTensor.DenseStrides(pair.Value.Shape),
                0,
                () => MemoryMarshal.AsBytes(pair.Value.Values.AsSpan()).ToArray()
            )
        );

    public byte[] ToSafetensors(Func<string, string> rename = null)
    {
        var header = new JsonObject();
        var data = new MemoryStream();
        foreach ((string name, (long[] shape, float[] values)) in this)
        {
            header[rename?.Invoke(name) ?? name] = new JsonObject
            {
                ["dtype"] = "F32",
                ["shape"] = new JsonArray([.. shape.Select(length => (JsonNode)length)]),
                ["data_offsets"] = new JsonArray(data.Length, data.Length + 4 * values.Length),
            };
            data.Write(MemoryMarshal.AsBytes(values.AsSpan()));
        }
        byte[] json = Encoding.UTF8.GetBytes(header.ToJsonString());
        return [.. BitConverter.GetBytes((long)json.Length), .. json, .. data.ToArray()];
    }

    /// <summary>SplitMix64 of the name's FNV-1a hash plus the index.</summary>
    private static float[] Draw(string name, long[] shape)
    {
        ulong seed = name.Aggregate(0xCBF29CE484222325, (hash, letter) => (hash ^ letter) * 0x100000001B3) + 0x9E3779B97F4A7C15;
        (Func<int, double> centre, double spread) = Range(name, shape);
        var values = new float[shape.Aggregate((a, b) => a * b)];
        for (int i = 0; i < values.Length; i++)
        {
            ulong t = seed + (ulong)i;
            t = (t ^ (t >> 30)) * 0xBF58476D1CE4E5B9;
            t = (t ^ (t >> 27)) * 0x94D049BB133111EB;
            values[i] = (float)(centre(i) + spread * (((t ^ (t >> 31)) >> 40) / (double)(1 << 23) - 1));
        }
        return values;
    }

    private static (Func<int, double> Centre, double Spread) Range(string name, long[] shape)
    {
        bool Ends(params string[] endings) => endings.Any(ending => name.EndsWith(ending, StringComparison.Ordinal));
        double gain =
            name.StartsWith("g_s", StringComparison.Ordinal) ? 0.625
            : Ends("analysis_transform.6.weight") ? 2
            : Ends("reduction.8.weight") ? 16
            : 1;
        return Ends("quantiles") ? (i => 40.0 * (i % 3 - 1), 0.4)
            : name.Contains("_matrix") ? (_ => -0.8, 0.3)
            : name.Contains("entropy_bottleneck") ? (_ => 0, 0.4)
            : Ends("gamma") ? (_ => 0.02, 0.02)
            : Ends("beta", "norm1.weight", "norm2.weight") ? (_ => 1, 0.2)
            : Ends("position_table") ? (_ => 0, 1)
            : Ends("fusion.6.bias") ? (i => i < 32 ? 2 : 0, 1.5)
            : Ends("bias") ? (_ => 0, 0.1)
            : (_ => 0, gain * Math.Sqrt(3.0 / shape.Skip(1).Aggregate(1L, (a, b) => a * b)));
    }
}
