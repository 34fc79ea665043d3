namespace Mlic.Native.Entropy;

/// <summary>Range codes a hyper-latent's symbols, each by its channel's table or from its neighbours.</summary>
/// <param name="usesNeighbours">Whether a <see cref="NeighbourPrior"/> takes over from the tables after the first position.</param>
internal sealed class HyperCoder(FrequencyTable[] tables, bool usesNeighbours)
{
    public int Channels => tables.Length;

    /// <param name="width">Of the map.</param>
    public void Encode(RangeEncoder encoder, ReadOnlySpan<int> symbols, int width)
    {
        var prior = new NeighbourPrior(symbols, width, stackalloc int[Channels]);
        for (int i = 0; i < symbols.Length; i++)
        {
            if (IsFromTable(i))
                encoder.Encode(symbols[i], tables[i % Channels]);
            else
            {
                Mixture mixture = prior.At(i, out int centre);
                encoder.Encode(symbols[i] - centre, mixture);
            }
        }
    }

    /// <summary>Stops early once the decoder's <see cref="RangeDecoder.Overrun"/> passes <paramref name="mostOverrun"/>.</summary>
    public void Decode(RangeDecoder decoder, Span<int> symbols, int width, int mostOverrun)
    {
        var prior = new NeighbourPrior(symbols, width, stackalloc int[Channels]);
        for (int i = 0; i < symbols.Length && decoder.Overrun <= mostOverrun; i++)
        {
            long symbol = IsFromTable(i)
                ? decoder.Decode(tables[i % Channels])
                : (long)decoder.Decode(prior.At(i, out int centre)) + centre;
            symbols[i] = (int)Math.Clamp(symbol, -NeighbourPrior.Limit, NeighbourPrior.Limit);
        }
    }

    /// <summary>The bits of each symbol.</summary>
    public double[] Costs(ReadOnlySpan<int> symbols, int width)
    {
        var prior = new NeighbourPrior(symbols, width, stackalloc int[Channels]);
        var costs = new double[symbols.Length];
        for (int i = 0; i < symbols.Length; i++)
            costs[i] = IsFromTable(i) ? tables[i % Channels].Cost(symbols[i]) : prior.At(i, out int centre).Cost(symbols[i] - centre);
        return costs;
    }

    private bool IsFromTable(int index) => !usesNeighbours || index < Channels;
}
