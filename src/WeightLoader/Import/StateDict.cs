using Mlic.Native.WeightLoader.Checkpoints;

namespace Mlic.Native.WeightLoader.Import;

/// <summary>A model's tensors under its authors' keys, whatever wrappers, containers and spelling the checkpoint has.</summary>
internal sealed class StateDict
{
    /// <summary>The last part of the key of a tensor that is a constant, or a table that this engine makes for itself.</summary>
    private static readonly string[] Buffers =
    [
        "_quantized_cdf",
        "_offset",
        "_cdf_length",
        "scale_table",
        "scale_bound",
        "target",
        "bound",
        "pedestal",
        "relative_position_index",
        "attn_mask",
    ];

    /// <summary>Any part of the key of a tensor that only a training run needs.</summary>
    private static readonly string[] TrainingState =
    [
        "optimizer",
        "aux_optimizer",
        "optimizer_states",
        "lr_scheduler",
        "exp_avg",
        "exp_avg_sq",
        "max_exp_avg_sq",
        "momentum_buffer",
        "step",
        "epoch",
        "loss",
        "best_loss",
    ];

    private readonly Dictionary<string, CheckpointTensor> tensors = [];
    private readonly HashSet<string> used = [];
    private readonly Func<string, string>? spell;

    /// <param name="landmarks">
    /// Keys that only this model has. Whatever precedes one is the prefix of all, and the spelling that finds the most is the checkpoint's.
    /// </param>
    public StateDict(IReadOnlyDictionary<string, CheckpointTensor> checkpoint, params string[] landmarks)
    {
        foreach ((string key, CheckpointTensor tensor) in checkpoint)
            tensors[key.Replace("_orig_mod.", "", StringComparison.Ordinal)] = tensor;
        spell = (
            from spelling in KeySpellings.All
            from landmark in landmarks.Select(spelling)
            from key in tensors.Keys
            where key.EndsWith(landmark, StringComparison.Ordinal)
            let prefix = key[..^landmark.Length]
            orderby !key.StartsWith("state_dict.", StringComparison.Ordinal), landmarks.Count(each =>
                !tensors.ContainsKey(prefix + spelling(each))
            )
            select (Func<string, string>)(each => prefix + spelling(each))
        ).FirstOrDefault();
    }

    public bool IsEmpty => spell is null;

    /// <summary>The keys of the tensors that have not been read, apart from known buffers and the state of training.</summary>
    public IEnumerable<string> Unused =>
        tensors.Keys.Where(key =>
            !used.Contains(key) && key.Split('.') is var parts && !Buffers.Contains(parts[^1]) && !parts.Any(TrainingState.Contains)
        );

    public bool Has(string key) => tensors.ContainsKey(spell!(key));

    public bool HasLayer(string key) => Has(key + ".weight") || Has(key + ".bias");

    public bool HasUnder(string prefix) =>
        spell!(prefix) is var spelled && tensors.Keys.Any(key => key.StartsWith(spelled, StringComparison.Ordinal));

    /// <summary>Reads a floating-point tensor with finite values.</summary>
    /// <param name="rank">The number of dimensions it must have.</param>
    public SourceTensor Read(string key, int rank)
    {
        used.Add(key = spell!(key));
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
        // A value that is merely too large may yet be rescaled.
        ModelFile.CheckValues(Label, Values, float.PositiveInfinity);
        return new ArrayParameter(name, Dimensions, Values) { Label = Label };
    }
}
