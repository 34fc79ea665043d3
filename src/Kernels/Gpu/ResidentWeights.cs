using Mlic.Native.Kernels.Gpu.Devices;
using Mlic.Native.Kernels.Gpu.Products;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Kernels.Operators;
using Mlic.Native.Kernels.Packing;
using Mlic.Native.Kernels.Simd;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>An operator's weights on the device, and what they decide of its product.</summary>
internal readonly record struct Resident(Region Parameters, ProductArguments Product);

/// <summary>The weights on a device, which all its queues share. Each operator's are packed and uploaded at its first use.</summary>
/// <param name="threads">CPU threads for packing.</param>
internal sealed class ResidentWeights(IGpuDevice device, int threads) : IDisposable
{
    private readonly Dictionary<(Operator, NumberFormat), Resident> residents = [];
    private readonly WorkerTeam team = WorkerTeam.Join(threads);
    private int disposals;

    public Resident Of(Operator op, NumberFormat format)
    {
        lock (residents)
        {
            if (!residents.TryGetValue((op, format), out Resident resident))
                residents[(op, format)] = resident = op.Parameters.Length == 0 ? default : Upload(op, format);
            return resident;
        }
    }

    public void Dispose()
    {
        foreach (Resident resident in residents.Values)
            resident.Parameters.Storage?.Dispose();
        if (Interlocked.Increment(ref disposals) == 1)
            team.Dispose();
    }

    private Resident Upload(Operator op, NumberFormat format)
    {
        using var host = PreparedOperator.Create<Lanes128>(op, format, Tiling.Winograd2, StagedProduct.Side, team);
        ReadOnlySpan<int> vectors = host.Vectors.Span(0, (int)host.Vectors.Length);
        using HostStorage? matrices = host.Matrices?.InSteps(ProductArguments.WordsPerStep);
        int start = Scratch.Align(vectors.Length), length = checked(start + (int)(matrices?.Length ?? 0));
        Storage storage = device.Allocate(length);
        try
        {
            storage.Write(0, vectors);
            storage.Write(start, matrices is null ? [] : matrices.Span(0, (int)matrices.Length));

            // Other queues will read them.
            device.Synchronize();
        }
        catch
        {
            storage.Dispose();
            throw;
        }

        if (host.Matrices is not { } packed)
            return new Resident(new Region(storage, 0, length), default);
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
        return new Resident(new Region(storage, 0, length), product);
    }
}
