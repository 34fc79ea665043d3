using System.Runtime.InteropServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Devices;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>The host's side of <see cref="RansKernel"/> and <see cref="TrellisKernel"/>. It never waits.</summary>
internal sealed class RansLauncher(IGpuDevice device, WorkBuffer work, JoinedInputs joined) : IDisposable
{
    private Storage? tables;

    /// <summary>The words of a coder that has read its lanes' first states.</summary>
    /// <param name="positions">The bytes that each group has drawn.</param>
    /// <param name="starts">Where each group's bytes start, and where the last one's end.</param>
    public static void Describe(
        ReadOnlySpan<uint> states,
        ReadOnlySpan<int> positions,
        ReadOnlySpan<int> starts,
        ReadOnlySpan<byte> bytes,
        Span<int> coder
    )
    {
        MemoryMarshal.Cast<uint, int>(states).CopyTo(coder);
        coder.Slice(states.Length, states.Length).Clear();
        coder = coder[(2 * states.Length)..];
        for (int group = 0; group < positions.Length; group++)
            coder[group] = starts[group] + positions[group];
        starts[1..].CopyTo(coder[positions.Length..]);
        bytes.CopyTo(MemoryMarshal.AsBytes(coder[(2 * positions.Length)..]));
    }

    public static int CoderWords(int lanes, int bytes) => 2 * (lanes + Rans.Groups(lanes)) + Groups.Count(bytes, sizeof(int));

    /// <summary>Fills in a half's symbols, and moves the coder on. All three tensors are dense.</summary>
    public void Decode(in Tensor coder, int lanes, bool hasTrellis, in Tensor bins, in Tensor symbols)
    {
        if (tables is null)
        {
            tables = device.Allocate(RansTables.Words.Length);
            tables.Write(0, RansTables.Words);
        }
        (RansArguments half, Bindings listed) = List(lanes, hasTrellis, bins, symbols, spareWords: 0);
        Bindings bindings = listed with { Input = listed.Work, Parameters = new(tables, 0, RansTables.Words.Length), Work = coder };
        device.Launch(KernelSet.DecodeLanes, Rans.Groups(lanes), bindings, half);
    }

    /// <summary>Chooses a half's symbols, and moves each lane's state in the trellis on. All four tensors are dense.</summary>
    /// <param name="residuals">In Q16 steps.</param>
    public void Search(in Tensor states, in Tensor residuals, in Tensor bins, in Tensor symbols)
    {
        int lanes = states.Channels;
        long record = (long)Groups.Count(bins.Shape.Size, TrellisKernel.RoundValues * lanes) * lanes * TrellisKernel.Threads;
        (RansArguments half, Bindings listed) = List(lanes, hasTrellis: true, bins, symbols, record);
        Bindings bindings = listed with { Input = residuals };
        device.Launch(KernelSet.RoundResiduals, Groups.Count(half.Values, TrellisKernel.Threads), bindings with { Other = bins }, half);
        device.Launch(KernelSet.SearchTrellis, lanes, bindings with { Other = states }, half);
    }

    /// <param name="outliers">A position for each, with an index and what to add there.</param>
    public void AddOutliers(in Tensor outliers, in Tensor symbols) =>
        device.Launch(
            KernelSet.AddOutliers,
            Groups.Count(outliers.Width, RansKernel.Threads),
            new Bindings(outliers, default, symbols, default, default, joined.Tables),
            new RansArguments { Values = outliers.Width }
        );

    public void Dispose() => tables?.Dispose();

    /// <summary>Lists the values that have symbols, in the work buffer.</summary>
    private (RansArguments, Bindings) List(int lanes, bool hasTrellis, in Tensor bins, in Tensor symbols, long spareWords)
    {
        int values = (int)bins.Shape.Size;
        var half = new RansArguments(values, Groups.Count(values, RansKernel.RunValues), lanes, hasTrellis ? 1 : 0);
        var bindings = new Bindings(bins, default, symbols, default, work.Reserve(half.Runs + 1L + values + spareWords), joined.Tables);
        device.Launch(KernelSet.CountSymbols, half.Runs, bindings, half);
        device.Launch(KernelSet.ListSymbols, half.Runs, bindings, half);
        return (half, bindings);
    }
}
