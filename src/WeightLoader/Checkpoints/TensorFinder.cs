namespace Mlic.Native.WeightLoader.Checkpoints;

/// <summary>Finds the tensors in a PyTorch pickle, and names each by the keys that lead to it.</summary>
/// <param name="readStorage">Reads the storage that has a key.</param>
internal sealed class TensorFinder(Func<string, byte[]> readStorage)
{
    private const int LongestPath = 512;

    private readonly Dictionary<string, CheckpointTensor> tensors = [];

    /// <summary>Pickles may share and nest containers without end, so each is entered once.</summary>
    private readonly HashSet<object> entered = new(ReferenceEqualityComparer.Instance);

    /// <summary>What a persistent id says of a storage. Old files may refer to a part of one.</summary>
    public static (ElementType Type, string Key, long Offset)? StorageOf(object? reference) =>
        reference is PicklePersistentId { Id: object?[] id } && id is ["storage", PickleGlobal type, string key, ..]
            ? (ElementType.Named(type.Name), key, id is [_, _, _, _, _, object?[] and [_, long offset, _]] ? offset : 0)
            : null;

    public Dictionary<string, CheckpointTensor> Find(object? root)
    {
        Visit(root, "", 0);
        return tensors;
    }

    private void Visit(object? value, string path, int depth)
    {
        if (depth > ReadLimits.Depth || path.Length > LongestPath)
            throw new InvalidDataException($"the checkpoint nests deeper than {ReadLimits.Depth} levels, or has too long a key");

        switch (value)
        {
            case PickleObject { Callee.Name: "_rebuild_parameter" or "_rebuild_parameter_with_state", Arguments: [var data, ..] }:
                Visit(data, path, depth + 1);
                break;
            case PickleObject { Callee.Name: "_rebuild_tensor" or "_rebuild_tensor_v2" or "_rebuild_tensor_v3" or "_rebuild_qtensor" } call:
                tensors[path] = Rebuild(call, path);
                break;
            case PickleObject container when entered.Add(container):
                // A pickled module keeps what its state dict would show in these three attributes.
                foreach ((object? key, object? item) in container.Entries)
                    Visit(item, key is "_modules" or "_parameters" or "_buffers" ? path : Join(path, key), depth + 1);
                VisitAll(container.Items, path, depth);
                VisitAll(container.Arguments, path, depth);
                Visit(container.State, path, depth + 1);
                break;
            case object?[] tuple when entered.Add(tuple):
                VisitAll(tuple, path, depth);
                break;
        }
    }

    private void VisitAll(IReadOnlyList<object?> items, string path, int depth)
    {
        for (int i = 0; i < items.Count; i++)
        {
            // Python 2 pickles an OrderedDict as a call on a list of [key, value] lists.
            if (items[i] is PickleObject { Items: [string key, var item] })
                Visit(item, Join(path, key), depth + 1);
            else if (items[i] is PickleObject or object?[])
                Visit(items[i], items.Count == 1 && items[i] is PickleObject { Callee: null } ? path : Join(path, (long)i), depth + 1);
        }
    }

    private CheckpointTensor Rebuild(PickleObject call, string path)
    {
        if (
            call.Arguments is not [var reference, long offset, object?[] dimensions, object?[] strides, ..]
            || StorageOf(reference) is not var (type, key, storageOffset)
            || dimensions.Length > ReadLimits.Rank
            || strides.Length > ReadLimits.Rank
            || !dimensions.Concat(strides).All(item => item is long)
        )
            throw new InvalidDataException($"the tensor {path} is malformed");
        if (call is { Callee.Name: "_rebuild_tensor_v3", Arguments: [_, _, _, _, _, _, PickleGlobal elementType, ..] })
            type = ElementType.Named(elementType.Name);
        return new CheckpointTensor(type, [.. dimensions.Cast<long>()], [.. strides.Cast<long>()], offset + storageOffset, () =>
            readStorage(key)
        );
    }

    private static string Join(string path, object? key)
    {
        string name = key is string or long ? FormattableString.Invariant($"{key}") : "?";
        return path.Length == 0 ? name : $"{path}.{name}";
    }
}
