namespace Mlic.Native.Training.Optimisation;

/// <summary>What counts as the size of a convolution's input channel.</summary>
internal enum Yardstick
{
    Whole,

    /// <summary>Its variance.</summary>
    Context,

    /// <summary>Its detail alone: a branch's work is at edges, which are faint beside the smooth part of the largest channels.</summary>
    Hidden,

    /// <summary>Its detail too, with less help for quiet units.</summary>
    Readout,
}

internal static class YardstickExtensions
{
    /// <summary>A mean square, with a floor so that quiet channels are not amplified without end. Pixels are far finer.</summary>
    public static float Measure(this Yardstick yardstick, ChannelMoments inputs, int channel) =>
        (yardstick, IsPicture: inputs.Means.Length == 3) switch
        {
            (Yardstick.Hidden, true) => inputs.Details[channel] + 0.0005f,
            (_, true) => 1f / 64,
            (Yardstick.Context, _) => inputs.Variance(channel) + 0.04f,
            (Yardstick.Hidden, _) => inputs.Details[channel] + 0.02f,
            (Yardstick.Readout, _) => inputs.Details[channel] + 0.1f,
            _ => inputs.Squares[channel] + 0.25f,
        };
}
