using Mlic.Native.Entropy;
using Mlic.Native.Format;
using Mlic.Native.Imaging;

namespace Mlic.Native.Latent;

/// <summary>Sees each group of symbols as it is written or read.</summary>
internal interface ISymbolObserver
{
    /// <param name="inSlice">-1 for the hyper-latent.</param>
    /// <param name="cost">The bits of a symbol, from its index and its value.</param>
    void Coded(int inSlice, Layout positions, ReadOnlySpan<int> symbols, Func<int, int, double> cost);
}

/// <summary>The decoder's side of the walk: symbols come from the stream, and are zero in the slices that are left out.</summary>
/// <param name="isWhole">Whether all of the payload is there. If not, slices are read for as long as it lasts.</param>
internal sealed class LatentReader(Session session, FileHeader header, bool isWhole, ProgressRange progress) : ILatentCoder, IBandCoder
{
    private readonly Executor ops = session.Executor;
    private readonly RangeDecoder decoder = session.Decoder;
    private readonly List<byte> expected = [];
    private SliceChecksums? checksums;
    private TrellisCoder? trellis;
    private int wanted;

    public ISymbolObserver? Observer { get; init; }

    /// <summary>
    /// Whether the payload is cut or damaged. Then the slices before the first that fails its check are kept, and at least one must pass,
    /// since nothing else vouches for the hyper-latent.
    /// </summary>
    public bool Salvages { get; init; }

    /// <summary>The slices read.</summary>
    public int Slices => expected.Count;

    /// <summary>A cut stream's zero padding is not the bytes that were written, so what touches it is not to be trusted.</summary>
    private int MostOverrun => isWhole ? RangeEncoder.WindowBytes - 1 : 0;

    private bool RanOut => decoder.Overrun > MostOverrun;

    /// <summary>Decodes the first <paramref name="slices"/> slices, or as many as can be salvaged.</summary>
    public Tensor Read(ReadOnlySpan<byte> payload, int slices)
    {
        var scope = new Scope(ops);
        int tried = Salvages ? Math.Max(slices, 1) : slices;
        (Tensor latent, int sound) = Walk(payload, tried);
        if (sound < tried && !(Salvages && sound > 0))
            throw Slices == 0 && !isWhole ? CutEarly() : Diverged();
        if (sound == tried && tried == slices)
            return scope.Keep(latent);

        // The slice that failed has already misled those after it, so start again without it.
        scope.End();
        return scope.Keep(Walk(payload, Math.Min(sound, slices)).Latent);
    }

    /// <summary>The latent that some bytes give, although no encoder wrote them.</summary>
    public Tensor ReadUnchecked(ReadOnlySpan<byte> bytes) => Walk(bytes, session.Model.Slices).Latent;

    public Tensor Code(int firstChannel, Prediction prediction, Step step) =>
        Slices < wanted ? Bands.Code(ops, this, firstChannel, prediction, step) : ops.Mask(prediction.Means, prediction.Means.Lattice);

    public Tensor Code(int firstChannel, Prediction band, int top, Step step)
    {
        Tensor means = band.Means;
        Distributions distributions = session.Distributions();
        distributions.BeginLoad(band, step, trellis);
        ops.Kernels.Synchronize();
        Span<int> words = distributions.Symbols.Span;
        distributions.Decode(decoder);
        Observer?.Coded(Slices, means.Layout with { Top = top }, words, distributions.Cost);
        if (!Salvages && RanOut)
            throw Diverged();
        Tensor symbols = ops.UploadSymbols(means.Shape, words);
        return ops.Dequantize(symbols, means, distributions.Unit);
    }

    public void FinishSlice(int index, Tensor slice)
    {
        progress.Report(index + 1, session.Model.Slices);
        if (index >= wanted)
            return;
        checksums!.Add(slice);
        byte topByte = (byte)decoder.DecodeBits(8);
        if (RanOut && Salvages)
            wanted = index;
        else
            expected.Add(topByte);
    }

    private static MlicException CutEarly() => new(MlicError.Truncated, "it is cut short before its first slice; get more of the file");

    /// <summary>Returns the latent, and how many of its first slices pass their checks.</summary>
    private (Tensor Latent, int Sound) Walk(ReadOnlySpan<byte> payload, int slices)
    {
        decoder.Reset(payload);
        (wanted, checksums, trellis) = (slices, new SliceChecksums(session), session.Networks.HasTrellis ? new() : null);
        expected.Clear();
        Tensor latent = session.Networks.DecodeLatent(ops, ReadHyperLatent(), header.Step, this);
        int sound = checksums.Read().AsSpan().CommonPrefixLength([.. expected]);
        return (latent, sound == session.Model.Slices && checksums.Value != header.LatentChecksum ? sound - 1 : sound);
    }

    private Tensor ReadHyperLatent()
    {
        HyperCoder coder = session.Model.HyperCoder;
        int height = Limits.Padded(header.Base.Height) / CodecModel.HyperStride,
            width = Limits.Padded(header.Base.Width) / CodecModel.HyperStride;
        var shape = new Shape(height, width, coder.Channels, NumberFormat.Integer);
        Span<int> symbols = session.Words((int)shape.Size);
        coder.Decode(decoder, symbols, width, MostOverrun);
        if (RanOut)
            throw isWhole ? Diverged() : CutEarly();
        Tensor uploaded = ops.UploadSymbols(shape, symbols);
        if (Observer is not null && coder.Costs(symbols, width) is var costs)
            Observer.Coded(-1, uploaded.Layout, symbols, (i, _) => costs[i]);
        return ops.Dequantize(uploaded, session.Model.Medians(ops, height, width, NumberFormat.Fixed), Step.One);
    }

    private MlicException Diverged() =>
        Salvages
            ? FileHeader.Damaged()
            : new(
                MlicError.Damaged,
                "it does not decode to the latent that was encoded: the file is damaged, "
                    + "or this machine miscalculates, which 'mlic verify' will show"
            );
}
