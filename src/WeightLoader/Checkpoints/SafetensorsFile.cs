using System.Buffers.Binary;
using System.Text.Json;

namespace Mlic.Native.WeightLoader.Checkpoints;

/// <summary>A 64-bit length, a JSON table of contents of that length, then the tensors' bytes.</summary>
internal static class SafetensorsFile
{
    public static Dictionary<string, CheckpointTensor> Read(Stream stream)
    {
        long headerBytes = BinaryPrimitives.ReadInt64LittleEndian(Checkpoint.ReadRange(stream, 0, 8));
        if (headerBytes > ReadLimits.HeaderBytes)
            throw new InvalidDataException("the safetensors header is too large");
        try
        {
            using JsonDocument header = JsonDocument.Parse(Checkpoint.ReadRange(stream, 8, headerBytes));
            var tensors = new Dictionary<string, CheckpointTensor>();
            foreach (JsonProperty entry in header.RootElement.EnumerateObject().Where(entry => entry.Name != "__metadata__"))
                tensors[entry.Name] = Describe(stream, 8 + headerBytes, entry.Value);
            return tensors;
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or KeyNotFoundException or FormatException)
        {
            throw new InvalidDataException("the safetensors header is malformed", error);
        }
    }

    private static CheckpointTensor Describe(Stream stream, long dataStart, JsonElement entry)
    {
        long[] dimensions = Integers(entry.GetProperty("shape"));
        if (Integers(entry.GetProperty("data_offsets")) is not [>= 0 and var begin, var end] || end < begin)
            throw new FormatException("data_offsets is not a range.");
        if (end > stream.Length - dataStart)
            throw Checkpoint.CutShort();
        return new CheckpointTensor(
            ElementType.Named(entry.GetProperty("dtype").GetString() ?? "null"),
            dimensions,
            CheckpointTensor.DenseStrides(dimensions),
            0,
            () => Checkpoint.ReadRange(stream, dataStart + begin, end - begin)
        );
    }

    private static long[] Integers(JsonElement array) => [.. array.EnumerateArray().Select(item => item.GetInt64())];
}
