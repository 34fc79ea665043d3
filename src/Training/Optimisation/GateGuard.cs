namespace Mlic.Native.Training.Optimisation;

/// <summary>
/// Keeps a block's gates ajar. While its filters are mostly noise, the quickest gain is to shut every gate, and a block that is shut
/// never learns again.
/// </summary>
internal static class GateGuard
{
    /// <summary>A gate's mean logit stays above this.</summary>
    private const float Floor = -3;

    public static void Reopen(Convolution gate, ReadOnlySpan<float> inputMeans)
    {
        float[] bias = gate.Bias.Values();
        for (int filter = 0; filter < bias.Length; filter++)
            bias[filter] = Math.Max(bias[filter], Floor - Centring.Response(gate, filter, inputMeans));
    }
}
