using System.Drawing;
using Mlic.Native.Entropy;
using Mlic.Native.Imaging;

namespace Mlic.Native.Latent;

/// <summary>
/// The decoder's side of the walk over a region: symbols come from its bytes, and are zero in the slices that are left out.
/// </summary>
internal abstract class LatentReader(Session session, Step step, TileChoice tiles) : ILatentCoder
{
    private readonly List<byte> expected = [];
    private SliceChecksums? checksums;
    private int wanted;

    public BitMap? Observer { get; set; }

    public ProgressRange Progress { get; set; }

    /// <summary>Whether the bytes are cut or damaged. Then a walk goes on to its end, and says how far it was sound.</summary>
    public bool Salvages { get; init; }

    /// <inheritdoc/>
    public int Slices { get; init; } = session.Model.Slices;

    protected Session Session => session;

    protected Executor Ops => session.Executor;

    /// <summary>The slice that is being read.</summary>
    protected int Slice => expected.Count;

    /// <summary>Whether bytes were drawn that are not there.</summary>
    protected abstract bool RanOut { get; }

    /// <summary>That of all the region's slices.</summary>
    protected abstract uint Checksum { get; }

    public static MlicException Diverged() =>
        new(
            MlicError.Damaged,
            "it does not decode to the latent that was encoded: the file is damaged, "
                + "or this machine miscalculates, which 'mlic verify' will show"
        );

    /// <summary>Reads the first slices. Returns the latent, if there is one, and how many of them pass their checks.</summary>
    /// <param name="length">That of all the region's bytes, of which these may be the start.</param>
    /// <param name="pixels">The region's padded size.</param>
    public (Tensor Latent, int Sound) Walk(ReadOnlySpan<byte> bytes, int length, Size pixels, int slices)
    {
        var scope = new Scope(Ops);
        wanted = slices;
        expected.Clear();
        var shape = new Shape(
            pixels.Height / CodecModel.HyperStride,
            pixels.Width / CodecModel.HyperStride,
            session.Model.HyperCoder.Channels,
            NumberFormat.Integer
        );
        Span<int> symbols = session.Words((int)shape.Size);
        try
        {
            Open(bytes, length, symbols, shape.Width);
        }
        catch (MlicException) when (Salvages)
        {
            return default;
        }
        Tensor uploaded = Ops.UploadSymbols(shape, symbols);
        if (Observer is not null && session.Model.HyperCoder.Costs(symbols, shape.Width) is var costs)
            Observer.Coded(-1, uploaded.Layout, symbols, (i, _) => costs[i]);
        checksums = new SliceChecksums(session);
        Tensor hyperLatent = Ops.Dequantize(uploaded, session.Model.Medians(Ops, shape.Height, shape.Width, NumberFormat.Fixed), Step.One),
            latent = session.Networks.DecodeLatent(Ops, hyperLatent, step, this, tiles);
        int sound = checksums.Read().AsSpan().CommonPrefixLength([.. expected]);
        return (scope.Keep(latent), sound == session.Model.Slices && checksums.Value != Checksum ? sound - 1 : sound);
    }

    Tensor ILatentCoder.Code(int firstChannel, Prediction prediction, Step coded) =>
        Slice < wanted ? Decode(prediction, coded) : Ops.Mask(prediction.Means, prediction.Means.Lattice);

    void ILatentCoder.FinishSlice(int index, Tensor slice)
    {
        Progress.Report(index + 1, Slices);
        if (index >= wanted)
            return;
        checksums!.Add(slice);
        byte check = CheckByte(index);
        if (!RanOut)
            expected.Add(check);
        else
            wanted = Salvages ? index : throw Diverged();
    }

    /// <summary>Starts on some bytes, and reads the hyper-latent's symbols.</summary>
    /// <param name="width">Of the hyper-latent.</param>
    protected abstract void Open(ReadOnlySpan<byte> bytes, int length, Span<int> hyperSymbols, int width);

    /// <summary>Returns the values of the next half.</summary>
    protected abstract Tensor Decode(Prediction prediction, Step coded);

    /// <summary>The top byte of the checksum, after a slice that has just been read.</summary>
    protected abstract byte CheckByte(int slice);

    /// <summary>Waits for a prediction to reach the host.</summary>
    protected Distributions Load(Prediction prediction, Step coded)
    {
        Distributions distributions = session.Distributions();
        distributions.BeginLoad(prediction, coded, session.Networks.HasTrellis);
        Ops.Kernels.Synchronize();
        return distributions;
    }

    /// <summary>The values of symbols that the host has decoded.</summary>
    /// <param name="top">The row of the half at which they start.</param>
    protected Tensor Values(Distributions decoded, Tensor means, Step coded, int top = 0)
    {
        Observer?.Coded(Slice, means.Layout with { Top = top }, decoded.Symbols.Span, decoded.Cost);
        return Ops.Dequantize(Ops.UploadSymbols(means.Shape, decoded.Symbols.Span), means, session.Networks.SymbolUnit(coded));
    }
}
