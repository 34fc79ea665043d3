namespace Mlic.Native.Kernels.Execution;

/// <summary>
/// Cuts tensors from a few large slabs and keeps the slabs, so that a warm call neither faults in fresh pages nor waits for a
/// device allocator. On the CPU, a large picture's maps would leave those slabs full of holes, so each gets a slab of its own.
/// Not thread-safe.
/// </summary>
internal sealed class TensorPool(IKernels kernels) : IDisposable
{
    /// <summary>Every block starts at a multiple of this many words.</summary>
    public const long Alignment = 32;

    private readonly List<Block> slabs = [];

    /// <summary>Neighbours are always merged.</summary>
    private readonly List<Block> free = [];

    /// <summary>Slabs that one map had to itself.</summary>
    private readonly List<Block> idle = [];

    /// <summary>Whether a tensor starts in memory that has been given back.</summary>
    public bool IsFree(in Tensor tensor) => IsFree(new Block(tensor.Storage, tensor.Offset, 1));

    /// <summary>The words of all slabs.</summary>
    public long Capacity { get; private set; }

    public Block Rent(long words)
    {
        words = (Math.Max(words, 1) + Alignment - 1) / Alignment * Alignment;
        if (words >= kernels.Granularity.LoneWords)
            return RentLone(words);
        int best = -1;
        for (int i = 0; i < free.Count; i++)
        {
            if (free[i].Length >= words && (best < 0 || free[i].Length < free[best].Length))
                best = i;
        }
        if (best < 0)
        {
            free.Add(Grow(Math.Max(words, kernels.Granularity.SlabWords)));
            best = free.Count - 1;
        }

        Block gap = free[best];
        if (gap.Length == words)
            free.RemoveAt(best);
        else
            free[best] = gap with { Offset = gap.Offset + words, Length = gap.Length - words };
        return gap with { Length = words };
    }

    public void Return(Block block)
    {
        Debug.Assert(block.Overlaps(slabs), "A block goes back to the pool that lent it.");
        Debug.Assert(!IsFree(block), "A block goes back only once.");
        if (block.Length >= kernels.Granularity.LoneWords)
        {
            idle.Add(block);
            return;
        }
        for (int i = free.Count - 1; i >= 0; i--)
        {
            Block other = free[i];
            if (other.Storage == block.Storage && (other.End == block.Offset || block.End == other.Offset))
            {
                block = new Block(block.Storage, Math.Min(block.Offset, other.Offset), block.Length + other.Length);
                free.RemoveAt(i);
            }
        }
        free.Add(block);
    }

    /// <summary>Gives unused slabs back to the system, until at most so many words are left.</summary>
    public void Trim(long words)
    {
        for (int i = 0; i < slabs.Count && Capacity > words; i++)
        {
            if (!idle.Remove(slabs[i]) && !free.Remove(slabs[i]))
                continue;
            Capacity -= slabs[i].Length;
            slabs[i].Storage.Dispose();
            slabs.RemoveAt(i--);
        }
    }

    public void Dispose()
    {
        foreach (Block slab in slabs)
            slab.Storage.Dispose();
        slabs.Clear();
        free.Clear();
        idle.Clear();
        Capacity = 0;
    }

    private bool IsFree(Block block) => block.Overlaps(free) || block.Overlaps(idle);

    private Block RentLone(long words)
    {
        for (int i = 0; i < idle.Count; i++)
        {
            Block block = idle[i];
            if (block.Length != words)
                continue;
            idle.RemoveAt(i);
            return block;
        }
        return Grow(words);
    }

    private Block Grow(long words)
    {
        // Unused slabs make room for the new one, in a pool that is too large to be kept whole.
        Trim(Math.Max(Capacity, kernels.Granularity.FreeGrowthWords) - words);
        var slab = new Block(kernels.Allocate(words), 0, words);
        slabs.Add(slab);
        Capacity += words;
        return slab;
    }

    internal readonly record struct Block(Storage Storage, long Offset, long Length)
    {
        public long End => Offset + Length;

        public bool Overlaps(List<Block> others)
        {
            foreach (Block other in others)
            {
                if (other.Storage == Storage && other.Offset < End && Offset < other.End)
                    return true;
            }
            return false;
        }

        public bool HoldsAny(ReadOnlySpan<Tensor> tensors)
        {
            foreach (ref readonly Tensor tensor in tensors)
            {
                if (tensor.Storage == Storage && tensor.Offset >= Offset && tensor.Offset < End)
                    return true;
            }
            return false;
        }
    }
}
