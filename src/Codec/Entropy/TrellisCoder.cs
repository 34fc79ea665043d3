using System.Buffers;
using System.Runtime.CompilerServices;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Host;
using Mlic.Native.Layers.Quantisation;

namespace Mlic.Native.Entropy;

/// <summary>
/// Chooses, writes or reads the symbols of one stream whose model has a <see cref="Trellis"/>. They count half steps, and each has the
/// bin of its scale.
/// </summary>
internal sealed class TrellisCoder
{
    private static readonly int FirstBin = ScaleBins.Index((int)(65536 * Trellis.NarrowestScale));

    /// <summary>After the last symbol that was chosen or read. Writing needs no state, since a symbol has its own parity.</summary>
    private Trellis trellis;

    /// <summary>What a symbol counts.</summary>
    public static Step HalfStep => new(1 << 15);

    public static double Cost(int bin, int symbol) => Table(bin, symbol & 1).Cost(symbol >> 1);

    /// <summary>Replaces residuals in Q16 steps with symbols, which must be written in the same order.</summary>
    /// <param name="price">If not zero, the bits that a squared step of error is worth in a symbol that passes the trellis by.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Choose(ReadOnlySpan<int> bins, Span<int> values, float price, WorkerTeam team)
    {
        float[] residuals = ArrayPool<float>.Shared.Rent(values.Length);
        int[] places = ArrayPool<int>.Shared.Rent(values.Length),
            chosen = ArrayPool<int>.Shared.Rent(values.Length);
        int count = 0;
        for (int i = 0; i < values.Length; i++)
        {
            // Written for every value and kept for a few, since a branch here could not be predicted.
            (residuals[count], places[count]) = (values[i] / 65536f, i);
            int rounded = (values[i] + 32768) >> 16;
            if (price > 0 && rounded != 0 && bins[i] < FirstBin)
                rounded = Reconsider(GaussianTables.For(bins[i]), rounded, residuals[count], price);
            values[i] = 2 * rounded;
            count += bins[i] >= FirstBin ? 1 : 0;
        }
        team.Run(new Search(this, trellis, residuals, count, chosen), TrellisSearch.Pieces(count));
        for (int n = 0; n < count; n++)
            values[places[n]] = chosen[n];
        ArrayPool<float>.Shared.Return(residuals);
        ArrayPool<int>.Shared.Return(places);
        ArrayPool<int>.Shared.Return(chosen);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Encode(RangeEncoder encoder, ReadOnlySpan<int> bins, ReadOnlySpan<int> symbols)
    {
        for (int i = 0; i < symbols.Length; i++)
            encoder.Encode(symbols[i] >> 1, Table(bins[i], symbols[i] & 1));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Decode(RangeDecoder decoder, ReadOnlySpan<int> bins, Span<int> symbols)
    {
        for (int i = 0; i < symbols.Length; i++)
        {
            int parity = bins[i] >= FirstBin ? trellis.Parity : 0;
            symbols[i] = 2 * decoder.Decode(Table(bins[i], parity)) + parity;
            trellis = bins[i] >= FirstBin ? trellis.After(symbols[i]) : trellis;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static FrequencyTable Table(int bin, int parity) => bin < FirstBin ? GaussianTables.For(bin) : TrellisTables.For(bin, parity);

    private static int Reconsider(FrequencyTable table, int rounded, float residual, float price)
    {
        int nearer = rounded - Math.Sign(rounded);
        return Rdoq.Pays(table.Cost(rounded) - table.Cost(nearer), residual - nearer, price) ? nearer : rounded;
    }

    /// <summary>Its last piece moves the coder on.</summary>
    private readonly struct Search(TrellisCoder coder, Trellis start, float[] residuals, int count, int[] chosen) : IJob
    {
        public void Run(int piece)
        {
            Trellis end = TrellisSearch.QuantisePiece(piece, start, residuals.AsSpan(0, count), chosen);
            if (piece == TrellisSearch.Pieces(count) - 1)
                coder.trellis = end;
        }
    }
}
