namespace Mlic.Native.Training.Optimisation;

/// <summary>What counts as the size of a convolution's input channel.</summary>
internal enum InputScale
{
    MeanSquare,
    Variance,

    /// <summary>The variance of its detail: a branch's work is at edges, which are faint beside the smooth part of a map.</summary>
    HighPass,

    /// <summary>The same, with less help for quiet channels.</summary>
    DampedHighPass,
}

internal static class InputScaleExtensions
{
    /// <summary>A mean square, with a floor so that quiet channels are not amplified without end. Pixels are far finer.</summary>
    public static float Measure(this InputScale scale, ChannelMoments inputs, int channel) =>
        (scale, IsPicture: inputs.Means.Length == 3) switch
        {
            (InputScale.HighPass, true) => inputs.Details[channel] + 0.0005f,
            (_, true) => 1f / 64,
            (InputScale.Variance, _) => inputs.Variance(channel) + 0.04f,
            (InputScale.HighPass, _) => inputs.Details[channel] + 0.02f,
            (InputScale.DampedHighPass, _) => inputs.Details[channel] + 0.1f,
            _ => inputs.Squares[channel] + 0.25f,
        };
}
