using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>An operator's weights on the device, and what they decide of its product.</summary>
internal readonly record struct Resident(Region Parameters, ProductArguments Product);

/// <summary>The weights on a device, which all its queues share. Each operator's are packed and uploaded by its first use.</summary>
/// <param name="threads">CPU threads for packing.</param>
internal sealed class ResidentWeights(IGpuDevice device, int threads) : IDisposable
{
    /// <summary>Slabs double from 256 KiB to 64 MiB, so that a model takes few allocations and a tiny one little memory.</summary>
    private const int FirstSlabWords = 1 << 16,
        LargestSlabWords = 16 << 20;

    /// <summary>256 bytes, as a driver's own allocations have.</summary>
    private const int AlignmentWords = 64;

    /// <summary>Weights wait on the host until there are 4 MiB of them, since each copy costs a call of the driver.</summary>
    private const int CopyWords = 1 << 20;

    private readonly Dictionary<(Operator, NumberFormat), Resident> residents = [];
    private readonly List<Storage> slabs = [];
    private readonly WorkerTeam team = WorkerTeam.Join(threads);

    /// <summary>The words that belong just before <see cref="unused"/>, and have yet to be sent.</summary>
    private readonly List<int> waiting = [];
    private Region unused;
    private bool isUploading;
    private int disposals;

    /// <summary>Does not wait, so the uploads of a whole model overlap its packing.</summary>
    public void BeginUpload(Operator op, NumberFormat format)
    {
        lock (residents)
        {
            if (!residents.ContainsKey((op, format)))
                residents[(op, format)] = op.Parameters.Length == 0 ? default : Upload(op, format);
        }
    }

    /// <summary>Any queue may read them at once.</summary>
    public Resident Of(Operator op, NumberFormat format)
    {
        lock (residents)
        {
            BeginUpload(op, format);
            if (isUploading)
            {
                Send();
                waiting.TrimExcess();
                device.Synchronize();
            }
            isUploading = false;
            return residents[(op, format)];
        }
    }

    public void Dispose()
    {
        foreach (Storage slab in slabs)
            slab.Dispose();
        if (Interlocked.Increment(ref disposals) == 1)
            team.Dispose();
    }

    /// <summary>Gives an operator's words their place, with the matrices from <paramref name="start"/> on.</summary>
    private Region Append(ReadOnlySpan<int> vectors, int start, ReadOnlySpan<int> matrices)
    {
        int words = checked(start + matrices.Length),
            aligned = checked(words + AlignmentWords - 1) & -AlignmentWords;
        if (unused.Length < aligned || waiting.Count >= CopyWords)
            Send();
        if (unused.Length < aligned)
        {
            long slabWords = Math.Max(aligned, Math.Min(LargestSlabWords, (long)FirstSlabWords << Math.Min(slabs.Count, 30)));
            slabs.Add(device.Allocate(slabWords));
            unused = new Region(slabs[^1], 0, slabWords);
        }
        CollectionsMarshal.SetCount(waiting, waiting.Count + aligned);
        Span<int> room = CollectionsMarshal.AsSpan(waiting)[^aligned..];
        room.Clear();
        vectors.CopyTo(room);
        matrices.CopyTo(room[start..]);
        isUploading = true;
        Region reserved = unused with { Length = words };
        unused = unused with { Offset = unused.Offset + aligned, Length = unused.Length - aligned };
        return reserved;
    }

    private void Send()
    {
        unused.Storage?.Write(unused.Offset - waiting.Count, CollectionsMarshal.AsSpan(waiting));
        waiting.Clear();
    }

    private Resident Upload(Operator op, NumberFormat format)
    {
        using var host = PreparedOperator.Create<Lanes128>(op, format, Tiling.Winograd2, StagedProduct.Side, team);
        ReadOnlySpan<int> vectors = host.Vectors.Span(0, (int)host.Vectors.Length);
        using HostStorage? matrices = host.Matrices?.InSteps(ProductArguments.WordsPerStep);
        int start = Scratch.Align(vectors.Length);
        Region region = Append(vectors, start, matrices is null ? [] : matrices.Span(0, (int)matrices.Length));
        if (host.Matrices is not { } packed)
            return new Resident(region, default);
        int steps = Groups.Count(packed.Depth, ProductArguments.WordsPerStep);
        var product = new ProductArguments
        {
            Components = packed.Components,
            Filters = packed.Filters,
            PaddedFilters = packed.PaddedFilters,
            Length = packed.Length,
            Steps = steps,
            Matrices = start,
            FractionBits = start + packed.Components * steps * packed.PaddedFilters * ProductArguments.WordsPerStep,
        };
        return new Resident(region, product);
    }
}
