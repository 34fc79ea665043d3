namespace Mlic.Native.WeightLoader;

/// <summary>Everything in a model file but its weights.</summary>
internal sealed record ModelDescription
{
    public required string Family { get; init; }

    public ModelTraits Traits { get; init; }

    /// <summary>The step at quality 0. The defaults put step 1, which a checkpoint was trained for, at quality 50.</summary>
    public double CoarsestStep { get; init; } = 4;

    /// <summary>The step at quality 100.</summary>
    public double FinestStep { get; init; } = 0.25;

    public double DefaultQuality { get; init; } = 50;

    /// <summary>The step at that quality, if it is not where the two ends would put it.</summary>
    public double? DefaultStep { get; init; }

    /// <summary>
    /// Whether large Winograd tiles cost it no quality to speak of, if that was measured. It is not part of its identity.
    /// </summary>
    public bool? BearsLargeTiles { get; init; }

    /// <summary>For each hyper-latent channel, the entropy coder's frequencies.</summary>
    public IReadOnlyList<int[]> HyperFrequencies { get; init; } = [];

    /// <summary>Where the weights came from. It is not part of the model's identity.</summary>
    public IReadOnlyDictionary<string, string> Provenance { get; init; } = new Dictionary<string, string>();
}

/// <summary>How a model file stores one tensor.</summary>
internal sealed record TensorEntry(string Name, int[] Dimensions, bool IsHalf)
{
    public int ElementBytes => IsHalf ? 2 : 4;

    public long Bytes => (long)ElementBytes * Kernels.Parameter.CountOf(Dimensions);
}

/// <summary>What a reader will take from a file, checked before any memory is.</summary>
internal static class ReadLimits
{
    /// <summary>Values in one tensor. The largest in the published checkpoints has 8.3 million.</summary>
    public const long TensorValues = 1 << 26;

    public const int Rank = 8;

    /// <summary>Bytes of a table of contents: a pickle, or a safetensors or model header.</summary>
    public const int HeaderBytes = 32 << 20;

    /// <summary>Nesting in a pickle.</summary>
    public const int Depth = 64;

    /// <summary>The number of values that dimensions describe, if it is within the limit.</summary>
    public static int Count(string name, IReadOnlyList<long> dimensions)
    {
        long count = 1;
        foreach (long length in dimensions)
        {
            if (dimensions.Count > Rank || length is < 0 or > TensorValues)
                throw new InvalidDataException($"the tensor {name} has an impossible shape");
            count = Math.Min(count * length, TensorValues + 1);
        }
        return count <= TensorValues
            ? (int)count
            : throw new InvalidDataException($"the tensor {name} has more than {TensorValues} values");
    }
}
