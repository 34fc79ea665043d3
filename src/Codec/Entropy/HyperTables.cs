namespace Mlic.Native.Entropy;

/// <summary>Tabulates the hyper-latent's prior when a model file is written, so that a decoder never evaluates it.</summary>
internal static class HyperTables
{
    private const int LargestRadius = 1023;
    private const double NegligibleMass = 1.0 / (1 << 20);

    public static int[][] Build(FactorizedPrior prior) =>
        [.. Enumerable.Range(0, prior.Channels).Select(c => Build(prior.Distribution(c)))];

    private static int[] Build(Func<double, double> cumulative)
    {
        double Outside(int radius) => cumulative(-radius - 0.5) + 1 - cumulative(radius + 0.5);

        int radius = 1;
        while (radius < LargestRadius && Outside(radius) > NegligibleMass)
            radius++;
        return FrequencyTable.Quantize(radius, symbol => cumulative(symbol + 0.5) - cumulative(symbol - 0.5), Outside(radius));
    }
}
