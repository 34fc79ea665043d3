using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;
using static Mlic.Native.Kernels.Operators.SoftmaxAttention;

namespace Mlic.Native.Kernels.Reference;

internal static class SoftmaxAttentionKernel
{
    public static void Run<TMath>(SoftmaxAttention op, in Call call, View output)
        where TMath : struct, IArithmetic
    {
        View[] inputs = Array.ConvertAll(call.Inputs.ToArray(), input => new View(input));
        int[]? bias = op.PositionBias?.Words(output.Format);
        Windows windows = op.WindowsOf(call.Inputs[0].Shape);
        (int, int) WindowOf(int y, int x) => ((y + windows.Shift) / windows.Height, (x + windows.Shift) / windows.Width);

        int sources = inputs.Length / 2,
            size = op.HeadChannels,
            heads = output.Channels / size;
        foreach ((int y, int x) in output.Positions())
        {
            (int Source, int Y, int X)[] keys =
            [
                .. Enumerable
                    .Range(0, sources)
                    .SelectMany(s => inputs[1 + 2 * s].Positions().Select(p => (s, p.Y, p.X)))
                    .Where(key => WindowOf(key.Y, key.X) == WindowOf(y, x)),
            ];
            for (int head = 0; head < heads; head++)
            {
                int[] probabilities = Softmax<TMath>.Probabilities(Array.ConvertAll(keys, key =>
                    {
                        Sum dot = default;
                        for (int c = head * size; c < (head + 1) * size; c++)
                            dot = TMath.MultiplyAdd(dot, inputs[0][y, x, c], inputs[1 + 2 * key.Source][key.Y, key.X, c]);
                        int logit = TMath.Narrow(dot, FixedPoint.FractionBits, ScaleShift);
                        return TMath.Add(logit, bias?[BiasRow(sources - 1 - key.Source, y - key.Y, x - key.X) * heads + head] ?? 0);
                    }));
                for (int c = head * size; c < (head + 1) * size; c++)
                    output[y, x, c] = Softmax<TMath>.Mean(probabilities, n => inputs[2 + 2 * keys[n].Source][keys[n].Y, keys[n].X, c]);
            }
        }
    }
}
