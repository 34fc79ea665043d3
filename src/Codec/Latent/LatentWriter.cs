using System.Buffers;
using System.Drawing;
using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Imaging;

namespace Mlic.Native.Latent;

/// <summary>A latent as the range coder's bytes.</summary>
/// <param name="Decoded">For each of the writer's windows, that part of the latent as the decoder will see it.</param>
internal sealed record CodedLatent(byte[] Payload, uint Checksum, Tensor[] Decoded);

/// <summary>
/// The encoder's side of the walk: symbols come from quantising the latent. Nothing in the walk needs the range coder, so on a GPU that
/// waits until the end. A trellis is searched on the host, which costs a GPU one wait for each pass.
/// </summary>
internal sealed class LatentWriter(Session session) : ILatentCoder, IBandCoder
{
    private readonly Executor ops = session.Executor;

    /// <summary>For each slice that has yet to be range coded, the passes that were waiting when it ended.</summary>
    private readonly List<int> sliceEnds = [];

    /// <summary>The passes that have yet to be range coded.</summary>
    private readonly List<(int Slice, Layout Positions)> waiting = [];

    /// <summary>In fixed point and in coded units, or else as it was given, with <see cref="latentStep"/>.</summary>
    private Tensor target;
    private Step latentStep;
    private SliceChecksums? checksums;
    private TrellisCoder? trellis;
    private Memory<int> hyperSymbols;
    private Layout hyperLayout;
    private Tensor[] decoded = [];
    private int finishedSlices,
        finishedChannels;

    public ProgressRange Progress { get; init; }

    /// <summary>
    /// If not zero, a symbol moves one nearer to zero where that saves more than this many bits for each squared step of error.
    /// </summary>
    public float BitsPerSquaredStep { get; init; }

    /// <summary>The parts of the decoded latent to keep. The rest is forgotten slice by slice.</summary>
    public IReadOnlyList<Window> Windows { get; init; } = [];

    public ISymbolObserver? Observer { get; init; }

    public bool NeedsLatent => false;

    /// <summary>Codes a float latent.</summary>
    /// <param name="hyperLatent">In float. By default, the hyper analysis of the latent.</param>
    public CodedLatent Write(Tensor latent, Step step, Tensor hyperLatent = default)
    {
        decoded = new Tensor[Windows.Count];
        for (int n = 0; n < decoded.Length; n++)
            decoded[n] = ops.Allocate(new Shape(Windows[n].Outer.Height, Windows[n].Outer.Width, latent.Channels, NumberFormat.Fixed));
        var scope = new Scope(ops);
        session.Encoder.Reset();
        checksums = new SliceChecksums(session);
        trellis = session.Networks.HasTrellis ? new() : null;
        Tensor quantized = WriteHyperLatent(hyperLatent.Exists ? hyperLatent : session.HyperAnalyse(latent, step));
        if (!ops.Kernels.Granularity.RunsAhead)
            CatchUp();

        // A copy of the whole latent saves a GPU launches, and would only cost the CPU memory.
        latentStep = step;
        target = ops.Kernels.Granularity.RunsAhead ? AsCoded(latent) : latent;
        session.Networks.DecodeLatent(ops, quantized, step, this);
        CatchUp();
        scope.End();
        return new CodedLatent(session.Encoder.Finish().ToArray(), checksums.Value, decoded);
    }

    public Tensor Code(int firstChannel, Prediction prediction, Step step) => Bands.Code(ops, this, firstChannel, prediction, step);

    public Tensor Code(int firstChannel, Prediction band, int top, Step step)
    {
        Tensor means = band.Means,
            slice = target.Slice(firstChannel, means.Channels).Band(top, top + means.Height),
            wanted = slice.Format == NumberFormat.Fixed ? slice : new Scope(ops).Keep(AsCoded(ops.Mask(slice, means.Lattice)));
        Distributions distributions = session.Distributions(waiting.Count);
        distributions.BeginLoad(band, step, trellis);
        Tensor symbols = trellis is null ? Round(wanted, means, step, distributions) : Search(trellis, wanted, means, distributions);
        if (ops.Kernels.Granularity.RunsAhead)
            waiting.Add((finishedSlices, means.Layout with { Top = top }));
        else
            Encode(distributions, finishedSlices, means.Layout with { Top = top });
        return ops.Dequantize(symbols, means, distributions.Unit);
    }

    public void FinishSlice(int index, Tensor slice)
    {
        checksums!.Add(slice);
        for (int n = 0; n < decoded.Length; n++)
            CopyWindow(slice, Windows[n].Outer, decoded[n].Slice(finishedChannels, slice.Channels));
        finishedSlices++;
        finishedChannels += slice.Channels;
        sliceEnds.Add(waiting.Count);
        if (!ops.Kernels.Granularity.RunsAhead)
            CatchUp();
        Progress.Report(index + 1, session.Model.Slices);
    }

    private void CopyWindow(Tensor slice, Rectangle area, Tensor destination)
    {
        if (slice.Shape == destination.Shape)
        {
            ops.Copy(slice, destination);
            return;
        }
        var scope = new Scope(ops);
        Tensor rows = ops.Mask(Window.Crop(slice, area), Lattice.All);
        ops.Copy(new Tensor(rows.Storage, rows.Offset, destination.Shape), destination);
        scope.End();
    }

    private void Encode(Distributions distributions, int slice, Layout positions)
    {
        distributions.Encode(session.Encoder);
        Observer?.Coded(slice, positions, distributions.Symbols.Span, distributions.Cost);
    }

    private Tensor Round(Tensor wanted, Tensor means, Step step, Distributions distributions)
    {
        Tensor symbols = ops.Quantize(wanted, means, step);
        symbols.BeginRead(distributions.Symbols);
        if (BitsPerSquaredStep > 0)
        {
            Reconsider(ops.Mask(wanted, means.Lattice), ops.Mask(means, means.Lattice), step, distributions);
            ops.Kernels.WriteShorts(symbols, distributions.Symbols.Span);
        }
        return symbols;
    }

    private Tensor Search(TrellisCoder coder, Tensor wanted, Tensor means, Distributions distributions)
    {
        Span<int> symbols = distributions.Symbols.Span;
        ops.Subtract(wanted.Lattice == means.Lattice ? wanted : ops.Mask(wanted, means.Lattice), means).BeginRead(distributions.Symbols);
        ops.Kernels.Synchronize();
        coder.Choose(distributions.Bins(), symbols, BitsPerSquaredStep, session.Team);
        return ops.UploadSymbols(means.Shape, symbols);
    }

    private Tensor AsCoded(Tensor values) =>
        new Scope(ops).Keep(ops.Convert(session.Networks.ToCodedUnits(ops, values, latentStep), NumberFormat.Fixed));

    /// <summary>Waits for the back end, and range codes all that it has sent.</summary>
    private void CatchUp()
    {
        ReadOnlySpan<byte> topBytes = checksums!.Read();
        if (!hyperSymbols.IsEmpty)
            session.Model.HyperCoder.Encode(session.Encoder, hyperSymbols.Span, hyperLayout.Width);
        if (
            !hyperSymbols.IsEmpty
            && Observer is not null
            && session.Model.HyperCoder.Costs(hyperSymbols.Span, hyperLayout.Width) is var costs
        )
            Observer.Coded(-1, hyperLayout, hyperSymbols.Span, (i, _) => costs[i]);
        for (int slice = 0, pass = 0; slice < sliceEnds.Count; slice++)
        {
            for (; pass < sliceEnds[slice]; pass++)
                Encode(session.Distributions(pass), waiting[pass].Slice, waiting[pass].Positions);
            session.Encoder.EncodeBits(topBytes[slice], 8);
        }
        hyperSymbols = default;
        waiting.Clear();
        sliceEnds.Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Reconsider(Tensor values, Tensor means, Step step, Distributions distributions)
    {
        Span<int> symbols = distributions.Symbols.Span;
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
            double distance = (double)(wanted[i] - predicted[i]) / step.Units - nearer;
            if (Rdoq.Pays(distributions.Cost(i, symbols[i]) - distributions.Cost(i, nearer), distance, BitsPerSquaredStep))
                symbols[i] = nearer;
        }
        ArrayPool<int>.Shared.Return(wanted);
        ArrayPool<int>.Shared.Return(predicted);
    }

    private Tensor WriteHyperLatent(Tensor hyperLatent)
    {
        Tensor medians = session.Model.Medians(ops, hyperLatent.Height, hyperLatent.Width, NumberFormat.Fixed);
        Tensor symbols = ops.Quantize(ops.Convert(hyperLatent, NumberFormat.Fixed), medians, Step.One);
        hyperLayout = symbols.Layout;
        symbols.BeginRead(hyperSymbols = session.Memory((int)symbols.Shape.Size));
        return ops.Dequantize(symbols, medians, Step.One);
    }
}
