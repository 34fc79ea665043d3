using System.Buffers;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Imaging;
using Mlic.Native.Kernels.Gpu;

namespace Mlic.Native.Latent;

/// <summary>A region's bytes, and how many of them hold each slice and those before it.</summary>
internal sealed record CodedRegion(byte[] Bytes, int[] SliceEnds);

/// <summary>
/// The encoder's side of the walk over a region: symbols come from quantising its latent. Nothing in the walk needs the entropy coder, so
/// on a GPU that waits until the end.
/// </summary>
internal sealed class RegionWriter(Session session, Step step, int lanes) : ILatentCoder
{
    private readonly Executor ops = session.Executor;
    private readonly TrellisQuantiser? trellis = session.Networks.HasTrellis ? new(lanes) : null;

    /// <summary>The halves that have yet to reach the host.</summary>
    private readonly List<(int Slice, Layout Positions)> waiting = [];
    private SliceChecksums? checksums;

    /// <summary>In fixed point and in coded units, or else as it was given.</summary>
    private Tensor target;

    /// <summary>If it exists, a GPU chooses the symbols, and keeps them here until the host has waited for them.</summary>
    private Tensor onDevice;

    /// <summary>There, each lane's state in the trellis.</summary>
    private Tensor paths;
    private long chosenOnDevice;
    private int finishedSlices,
        finishedChannels;

    public ProgressRange Progress { get; init; }

    /// <inheritdoc cref="Latents.BitsPerSquaredStep"/>
    public float BitsPerSquaredStep { get; init; }

    /// <summary>If it exists, it gets the latent as the decoder will see it.</summary>
    public Tensor Decoded { get; init; }

    public BitMap? Observer { get; init; }

    public bool NeedsLatent => false;

    /// <summary>Codes a float latent and hyper-latent.</summary>
    public CodedRegion Write(Tensor latent, Tensor hyperLatent, TileChoice tiles)
    {
        var scope = new Scope(ops);
        session.LaneEncoder.Reset();
        checksums = new SliceChecksums(session);
        Tensor medians = session.Model.Medians(ops, hyperLatent.Height, hyperLatent.Width, NumberFormat.Fixed),
            symbols = ops.Quantize(ops.Convert(hyperLatent, NumberFormat.Fixed), medians, Step.One);
        Memory<int> hyperSymbols = session.Memory((int)symbols.Shape.Size);
        symbols.BeginRead(hyperSymbols);

        // A copy of the whole latent saves a GPU launches, and would only cost the CPU memory.
        target = ops.Kernels.Granularity.RunsAhead ? AsCoded(latent) : latent;
        if (ChoosesOnDevice(latent.Shape))
        {
            onDevice = ops.Allocate(latent.Shape with { Format = NumberFormat.Integer });
            paths = trellis is null ? default : ops.Upload(new Shape(1, 1, lanes, NumberFormat.Integer), new int[lanes]);
        }
        session.Networks.DecodeLatent(ops, ops.Dequantize(symbols, medians, Step.One), step, this, tiles);
        byte[] checkBytes = checksums.Read();
        scope.End();
        for (int half = 0; half < waiting.Count; half++)
            Collect(session.Distributions(half), waiting[half].Slice, waiting[half].Positions);
        if (Observer is not null && session.Model.HyperCoder.Costs(hyperSymbols.Span, symbols.Width) is var costs)
            Observer.Coded(-1, symbols.Layout, hyperSymbols.Span, (i, _) => costs[i]);
        return Finish(hyperSymbols.Span, symbols.Width, checkBytes, checksums.Value);
    }

    public Tensor Code(int firstChannel, Prediction prediction, Step coded)
    {
        var scope = new Scope(ops);
        Tensor means = prediction.Means,
            slice = target.Slice(firstChannel, means.Channels),
            wanted = slice.Format == NumberFormat.Fixed ? slice : scope.Keep(AsCoded(ops.Mask(slice, means.Lattice)));
        Distributions half = session.Distributions(waiting.Count);
        half.BeginLoad(prediction, coded, trellis is not null);
        Tensor symbols = scope.Keep(
            onDevice.Exists ? ChooseOnDevice(wanted, prediction, coded, half)
            : trellis is null ? Round(wanted, means, coded, half)
            : Search(trellis, wanted, means, half)
        );
        if (onDevice.Exists)
            waiting.Add((finishedSlices, means.Layout));
        else
            Collect(half, finishedSlices, means.Layout);
        return ops.Dequantize(symbols, means, session.Networks.SymbolUnit(coded));
    }

    public void FinishSlice(int index, Tensor slice)
    {
        checksums!.Add(slice);
        if (Decoded.Exists)
            ops.Copy(slice, Decoded.Slice(finishedChannels, slice.Channels));
        finishedSlices++;
        finishedChannels += slice.Channels;
        Progress.Report(index + 1, session.Model.Slices);
    }

    private void Collect(Distributions half, int slice, Layout positions)
    {
        session.LaneEncoder.Add(slice, half);
        Observer?.Coded(slice, positions, half.Symbols.Span, half.Cost);
    }

    /// <summary>First comes all that a host reads before it starts on the lanes.</summary>
    private CodedRegion Finish(ReadOnlySpan<int> hyperSymbols, int hyperWidth, byte[] checkBytes, uint checksum)
    {
        RangeEncoder side = session.Encoder;
        side.Reset();
        session.Model.HyperCoder.Encode(side, hyperSymbols, hyperWidth);
        session.LaneEncoder.Outliers.Write(side);
        foreach (byte check in checkBytes)
            side.EncodeBits(check, 8);
        side.EncodeBits(checksum & 0xFFFFFF, 24);

        BinaryWriter writer = session.Bytes;
        writer.BaseStream.SetLength(0);
        writer.WriteCounted(side.Finish());
        int[] sliceEnds = LaneBytes.Write(writer, lanes, session.LaneEncoder.Finish(lanes, session.Team));
        return new(writer.Written().ToArray(), sliceEnds);
    }

    /// <summary>Only the host knows what a symbol costs.</summary>
    private bool ChoosesOnDevice(Shape latent) =>
        ops.Kernels is GpuKernels
        && BitsPerSquaredStep == 0
        && (long)latent.Positions * session.Networks.EntropyModel.SliceWidths.Max() <= RansKernel.MostValues;

    private Tensor ChooseOnDevice(Tensor wanted, Prediction prediction, Step coded, Distributions half)
    {
        Tensor means = prediction.Means;
        var symbols = new Tensor(onDevice.Storage, onDevice.Offset + chosenOnDevice, means.Shape with { Format = NumberFormat.Integer });
        chosenOnDevice += symbols.Shape.Size;
        if (trellis is null)
            ops.Launch(Pointwise.Of(PointwiseKind.Quantize), new Call([wanted, means]) { At = means.Lattice, Step = coded }, symbols);
        else
            ((GpuKernels)ops.Kernels).Lanes.Search(paths, Residuals(wanted, means), ops.ScaleIndices(prediction.Scales, coded), symbols);
        ops.Kernels.BeginReadShorts(symbols, half.Symbols);
        return symbols;
    }

    private Tensor Residuals(Tensor wanted, Tensor means) =>
        ops.Subtract(wanted.Lattice == means.Lattice ? wanted : ops.Mask(wanted, means.Lattice), means);

    private Tensor Round(Tensor wanted, Tensor means, Step coded, Distributions half)
    {
        Tensor symbols = ops.Quantize(wanted, means, coded);
        symbols.BeginRead(half.Symbols);
        ops.Kernels.Synchronize();
        if (BitsPerSquaredStep > 0)
        {
            Reconsider(ops.Mask(wanted, means.Lattice), ops.Mask(means, means.Lattice), coded, half);
            ops.Kernels.WriteShorts(symbols, half.Symbols.Span);
        }
        return symbols;
    }

    private Tensor Search(TrellisQuantiser quantiser, Tensor wanted, Tensor means, Distributions half)
    {
        Span<int> symbols = half.Symbols.Span;
        Residuals(wanted, means).BeginRead(half.Symbols);
        ops.Kernels.Synchronize();
        quantiser.Choose(half.Bins(), symbols, BitsPerSquaredStep, session.Team);
        return ops.UploadSymbols(means.Shape, symbols);
    }

    private Tensor AsCoded(Tensor values) =>
        new Scope(ops).Keep(ops.Convert(session.Networks.ToCodedUnits(ops, values, step), NumberFormat.Fixed));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Reconsider(Tensor values, Tensor means, Step coded, Distributions half)
    {
        Span<int> symbols = half.Symbols.Span;
        int[] wanted = ArrayPool<int>.Shared.Rent(symbols.Length),
            predicted = ArrayPool<int>.Shared.Rent(symbols.Length);
        values.BeginRead(wanted.AsMemory(0, symbols.Length));
        means.BeginRead(predicted.AsMemory(0, symbols.Length));
        ops.Kernels.Synchronize();
        for (int i = 0; i < symbols.Length; i++)
        {
            if (symbols[i] == 0)
                continue;
            int nearer = symbols[i] - Math.Sign(symbols[i]);
            double distance = (double)(wanted[i] - predicted[i]) / coded.Units - nearer;
            if (Rdoq.Pays(half.Cost(i, symbols[i]) - half.Cost(i, nearer), distance, BitsPerSquaredStep))
                symbols[i] = nearer;
        }
        ArrayPool<int>.Shared.Return(wanted);
        ArrayPool<int>.Shared.Return(predicted);
    }
}
