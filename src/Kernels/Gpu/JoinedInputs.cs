using System.Numerics;
using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>
/// Lets a kernel read several tensors as one, where they lie. A table gives each run of channels two words: its offset, and its stride
/// with its checkerboard. The tables follow the function tables on the device. A pool lends the same memory to the same calls, so a
/// warm call finds all its tables there and uploads none.
/// </summary>
internal sealed class JoinedInputs(IGpuDevice device) : IDisposable
{
    private const int Capacity = 1 << 16;

    private readonly Dictionary<int[], int> uploaded = new(WordComparer.Instance);
    private Storage? storage;
    private int used;

    /// <summary>The function tables, then the tables of parts.</summary>
    public Region Tables
    {
        get
        {
            if (storage is null)
            {
                storage = device.Allocate(Capacity);
                storage.Write(0, FunctionTables.Words);
                used = FunctionTables.Words.Length;
            }
            return new Region(storage, 0, Capacity);
        }
    }

    /// <summary>False if the parts do not share a storage and their rows, and so must be copied together.</summary>
    /// <param name="table">Where their table starts.</param>
    /// <param name="shift">The channels of an entry, as a power of two.</param>
    public bool TryDescribe(ReadOnlySpan<Tensor> parts, out Region region, out int table, out int shift)
    {
        (Tensor model, long start, long end, int channels, int boundaries) = (parts[0], long.MaxValue, 0, 0, 1 << 12);
        (region, table, shift) = (default, 0, 0);
        foreach (ref readonly Tensor part in parts)
        {
            if (
                (part.Storage, part.Top, part.Height, part.Width, part.RowMask)
                != (model.Storage, model.Top, model.Height, model.Width, model.RowMask)
            )
                return false;
            Region own = part;
            (start, end) = (Math.Min(start, own.Offset), Math.Max(end, own.Offset + own.Length));
            boundaries |= channels;
            channels += part.Channels;
        }
        (region, shift) = (new Region(model.Storage, start, end - start), BitOperations.TrailingZeroCount(boundaries));
        int entries = Groups.Count(channels, 1 << shift);
        if (end - start > int.MaxValue || entries > Operators.Convolution.MaxInputs)
            return false;

        Span<int> words = stackalloc int[2 * entries];
        for (int n = 0, first = 0; n < parts.Length; first += parts[n++].Channels)
        {
            Layout layout = parts[n].Layout;
            for (int entry = first >> shift; entry << shift < first + layout.Channels; entry++)
                (words[2 * entry], words[2 * entry + 1]) = (
                    (int)(parts[n].Offset - start) - first,
                    layout.Stride << 2 | layout.Halved << 1 | layout.Parity
                );
        }
        table = Find(words);
        return true;
    }

    public void Dispose() => storage?.Dispose();

    private int Find(ReadOnlySpan<int> words)
    {
        if (uploaded.GetAlternateLookup<ReadOnlySpan<int>>().TryGetValue(words, out int start))
            return start;
        Storage tables = Tables.Storage!;

        // A queue works in order, so the launches that read the old tables come before the upload that replaces them.
        if (used + words.Length > Capacity)
        {
            uploaded.Clear();
            used = FunctionTables.Words.Length;
        }
        tables.Write(used, words);
        uploaded[words.ToArray()] = start = used;
        used += words.Length;
        return start;
    }

    private sealed class WordComparer : IEqualityComparer<int[]>, IAlternateEqualityComparer<ReadOnlySpan<int>, int[]>
    {
        public static WordComparer Instance { get; } = new();

        public bool Equals(int[]? x, int[]? y) => x.AsSpan().SequenceEqual(y);

        public bool Equals(ReadOnlySpan<int> alternate, int[] other) => alternate.SequenceEqual(other);

        public int GetHashCode(int[] obj) => GetHashCode(obj.AsSpan());

        public int GetHashCode(ReadOnlySpan<int> alternate)
        {
            HashCode hash = default;
            hash.AddBytes(MemoryMarshal.AsBytes(alternate));
            return hash.ToHashCode();
        }

        public int[] Create(ReadOnlySpan<int> alternate) => alternate.ToArray();
    }
}
