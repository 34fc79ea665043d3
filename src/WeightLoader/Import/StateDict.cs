using Mlic.Native.WeightLoader.Checkpoints;

namespace Mlic.Native.WeightLoader.Import;

/// <summary>A model's tensors under their plain PyTorch keys, whatever wrappers and containers the checkpoint put around them.</summary>
internal sealed class StateDict
{
    private readonly Dictionary<string, CheckpointTensor> tensors = [];

    /// <param name="landmarks">Keys that only this model has. Whatever precedes one is the prefix of all.</param>
    public StateDict(IReadOnlyDictionary<string, CheckpointTensor> checkpoint, params string[] landmarks)
    {
        var plain = checkpoint.Select(pair => (Key: pair.Key.Replace("_orig_mod.", "", StringComparison.Ordinal), pair.Value)).ToList();
        string? prefix = (
            from pair in plain
            from landmark in landmarks
            where pair.Key.EndsWith(landmark, StringComparison.Ordinal)
            orderby !pair.Key.StartsWith("state_dict.", StringComparison.Ordinal)
            select pair.Key[..^landmark.Length]
        ).FirstOrDefault();
        foreach ((string key, CheckpointTensor tensor) in plain)
        {
            if (prefix is not null && key.StartsWith(prefix, StringComparison.Ordinal))
                tensors[key[prefix.Length..]] = tensor;
        }
    }

    public bool IsEmpty => tensors.Count == 0;

    public bool Has(string key) => tensors.ContainsKey(key);

    public bool HasLayer(string key) => Has(key + ".weight") || Has(key + ".bias");

    public bool HasUnder(string prefix) => tensors.Keys.Any(key => key.StartsWith(prefix, StringComparison.Ordinal));

    /// <summary>Reads a floating-point tensor with finite values.</summary>
    /// <param name="rank">The number of dimensions it must have.</param>
    public SourceTensor Read(string key, int rank)
    {
        if (!tensors.TryGetValue(key, out CheckpointTensor? tensor))
            throw new InvalidDataException($"the tensor {key} is missing");
        if (!tensor.Type.IsFloat)
            throw new InvalidDataException($"the tensor {key} has the type {tensor.Type.Name}, where weights should be floating point");
        float[] values = tensor.Read(key);
        var source = new SourceTensor(
            $"{key} [{string.Join('x', tensor.Dimensions)}]",
            Array.ConvertAll(tensor.Dimensions, d => (int)d),
            values
        );
        source.Require(tensor.Dimensions.Length == rank && values.Length > 0, $"it needs {rank} dimensions, none empty");
        return source;
    }
}

/// <summary>A checkpoint's tensor on its way to the order that the kernels read.</summary>
internal sealed record SourceTensor(string Label, int[] Dimensions, float[] Values)
{
    public void Require(bool condition, string need)
    {
        if (!condition)
            throw new InvalidDataException($"the tensor {Label} has the wrong shape: {need}");
    }

    public SourceTensor Reshape(params int[] dimensions)
    {
        Require(dimensions.Aggregate(1L, (a, b) => a * b) == Values.Length, $"it should fit {string.Join('x', dimensions)}");
        return this with { Dimensions = dimensions };
    }

    /// <summary>Views the values as [outer, rows, columns, rest], and swaps rows with columns. The dimensions stay.</summary>
    public SourceTensor Swap(int outer, int rows, int columns)
    {
        Require(Values.Length % ((long)outer * rows * columns) == 0, $"it should divide into {outer}x{rows}x{columns} parts");
        int rest = Values.Length / (outer * rows * columns);
        var swapped = new float[Values.Length];
        for (int o = 0, from = 0; o < outer; o++)
        {
            for (int row = 0; row < rows; row++)
            {
                for (int column = 0; column < columns; column++)
                {
                    for (int i = 0, to = ((o * columns + column) * rows + row) * rest; i < rest; i++)
                        swapped[to + i] = Values[from++];
                }
            }
        }
        return this with { Values = swapped };
    }

    /// <summary>From PyTorch's [outputs, inputs, height, width] to channels last.</summary>
    public SourceTensor ChannelsLast() =>
        Swap(Dimensions[0], Dimensions[1], Dimensions[2] * Dimensions[3])
            .Reshape(Dimensions[0], Dimensions[2], Dimensions[3], Dimensions[1]);

    public Parameter Named(string name)
    {
        ModelFile.CheckValues(Label, Values);
        return new ArrayParameter(name, Dimensions, Values) { Label = Label };
    }
}
