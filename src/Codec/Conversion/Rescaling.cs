namespace Mlic.Native.Conversion;

/// <summary>
/// Narrows a model's wide channels without changing what it computes: the layer that writes a channel is multiplied by a power of two,
/// and those that read it are divided by the same.
/// </summary>
internal static class Rescaling
{
    /// <summary>Whether every weight is one that a model file can hold, and that the engine takes as it is.</summary>
    public static bool WeightsFit(CodecModel model) =>
        model.Operators.All(op =>
            op.Parameters.All(p =>
                Array.TrueForAll(Values(p), v => op is Gdn ? v <= Gdn.RootCeiling : Math.Abs(v) < Parameter.MagnitudeLimit)
            )
        );

    /// <summary>Changes the weights of the traced model, each of whose layers must run once. Returns how many layers changed.</summary>
    public static int Apply(RangeTrace trace)
    {
        int changed = 0;
        foreach (TracedCall call in trace.Calls)
        {
            (float[] from, float[] to) = (
                Array.ConvertAll(call.Inputs, trace.Groups.ScaleOf),
                Array.ConvertAll(call.Outputs, trace.Groups.ScaleOf)
            );
            if (from.Concat(to).Any(scale => scale != 1) && Rescale(call.Op, from, to))
                changed++;
        }
        return changed;
    }

    private static bool Rescale(Operator op, float[] from, float[] to)
    {
        int count = from.Length;
        switch (op)
        {
            case Convolution convolution:
                int row = convolution.Weight.Count / convolution.Filters;
                Change(convolution.Weight, (value, i) => value * to[i / row % to.Length] / from[i % count]);
                Change(convolution.Bias, (value, i) => value * to[i % to.Length]);
                return true;
            case DepthwiseConvolution depthwise:
                Change(depthwise.Weight, (value, i) => value * to[i % count] / from[i % count]);
                Change(depthwise.Bias, (value, i) => value * to[i]);
                return true;
            case LayerNorm norm:
                Array.ForEach(norm.Parameters, parameter => Change(parameter, (value, i) => value * to[i]));
                return true;
            case Gdn gdn:
                float Own(int channel) => gdn.Inverse ? 1 / from[channel] : from[channel];
                Change(gdn.BetaRoot, (root, i) => ScaleRoot(root, Gdn.BetaRootFloor, Own(i)));
                Change(gdn.GammaRoot, (root, i) => ScaleRoot(root, Gdn.GammaRootFloor, Own(i / count) / from[i % count]));
                return true;
            default:
                return false;
        }
    }

    private static float ScaleRoot(float root, float floor, double factor) =>
        (float)Math.Sqrt((Math.Pow(Math.Max(root, floor), 2) - Gdn.Pedestal) * factor * factor + Gdn.Pedestal);

    private static void Change(Parameter parameter, Func<float, int, float> change)
    {
        float[] values = Values(parameter);
        for (int i = 0; i < values.Length; i++)
            values[i] = change(values[i], i);
    }

    private static float[] Values(Parameter parameter) => ((ArrayParameter)parameter).Values;
}
