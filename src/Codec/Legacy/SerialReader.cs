using System.Runtime.CompilerServices;
using Mlic.Native.Entropy;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Latent;

namespace Mlic.Native.Legacy;

/// <summary>Reads the base of a file of version 1 or 2, which is one range-coded sequence.</summary>
internal sealed class SerialReader(Session session, Step step, TileChoice tiles, uint checksum) : LatentReader(session, step, tiles)
{
    private readonly RangeDecoder decoder = session.Decoder;
    private Trellis trellis;
    private int mostOverrun;

    protected override bool RanOut => decoder.Overrun > mostOverrun;

    protected override uint Checksum => checksum;

    /// <summary>Those files do not say which tiles they use.</summary>
    public static TileChoice TilesOf(CodecModel model) => model.Traits.HasFlag(ModelTraits.LargeTiles) ? TileChoice.All : default;

    protected override void Open(ReadOnlySpan<byte> bytes, int length, Span<int> hyperSymbols, int width)
    {
        // A cut file's zero padding is not the bytes that were written, so what touches it is not to be trusted.
        mostOverrun = bytes.Length == length ? RangeEncoder.WindowBytes - 1 : 0;
        trellis = default;
        decoder.Reset(bytes);
        Session.Model.HyperCoder.Decode(decoder, hyperSymbols, width, mostOverrun);
        if (RanOut)
            throw Diverged();
    }

    /// <summary>A large half is read a few rows at a time, so that its symbols stay in cache and are never held whole.</summary>
    protected override Tensor Decode(Prediction prediction, Step coded)
    {
        Shape shape = prediction.Means.Shape;
        int rows = (int)Math.Clamp(Ops.Kernels.Granularity.BandSymbols / (shape.Size / shape.Height) & ~1, 2, shape.Height);
        if (rows == shape.Height)
            return DecodeBand(prediction, 0, coded);

        Tensor values = Ops.Allocate(shape);
        for (int top = 0; top < shape.Height; top += rows)
        {
            var scope = new Scope(Ops);
            int end = Math.Min(shape.Height, top + rows);
            Ops.Copy(DecodeBand(prediction.Band(top, end), top, coded), values.Band(top, end));
            scope.End();
        }
        return values;
    }

    protected override byte CheckByte(int slice) => (byte)decoder.DecodeBits(8);

    private Tensor DecodeBand(Prediction band, int top, Step coded)
    {
        Distributions distributions = Load(band, coded);
        Span<int> symbols = distributions.Symbols.Span;
        for (int i = 0; distributions.IsMixture && i < symbols.Length; i++)
            symbols[i] = decoder.Decode(distributions.MixtureAt(i));
        if (!distributions.IsMixture)
            DecodeTables(distributions.Bins(), symbols, distributions.HasTrellis);
        return !Salvages && RanOut ? throw Diverged() : Values(distributions, band.Means, coded, top);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DecodeTables(ReadOnlySpan<int> bins, Span<int> symbols, bool hasTrellis)
    {
        for (int i = 0; i < symbols.Length; i++)
        {
            if (hasTrellis && bins[i] >= Trellis.FirstBin)
                trellis = trellis.After(symbols[i] = 2 * decoder.Decode(TrellisTables.For(bins[i], trellis.Parity)) + trellis.Parity);
            else
                symbols[i] = decoder.Decode(GaussianTables.For(bins[i])) << (hasTrellis ? 1 : 0);
        }
    }
}
