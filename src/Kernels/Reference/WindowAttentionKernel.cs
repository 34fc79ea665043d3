using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;
using static Mlic.Native.Kernels.Operators.WindowAttention;

namespace Mlic.Native.Kernels.Reference;

internal static class WindowAttentionKernel
{
    public static void Run<TMath>(WindowAttention op, View input, View output)
        where TMath : struct, IArithmetic
    {
        int[] bias = op.PositionBias.Words(output.Format);
        foreach ((int y, int x) in output.Positions())
        {
            (int Y, int X)[] taps = [.. Enumerable.Range(0, Taps).Select(tap => (y + tap / Size - Size / 2, x + tap % Size - Size / 2))];
            int[][] window = Array.ConvertAll(taps, tap => input.Vector(tap.Y, tap.X));
            bool[] isAnchor = Array.ConvertAll(taps, tap => input.Layout.Has(tap.Y, tap.X) && (tap.Y + tap.X) % 2 == 1);
            for (int head = 0; head < Heads; head++)
            {
                int q = head * HeadChannels,
                    k = q + Channels,
                    v = k + Channels;
                for (int query = 0; query < Taps; query++)
                {
                    var logits = new int[Taps];
                    for (int key = 0; key < Taps; key++)
                    {
                        Sum dot = default;
                        for (int c = 0; c < HeadChannels; c++)
                            dot = TMath.MultiplyAdd(dot, window[query][q + c], window[key][k + c]);
                        int logit = TMath.Add(
                            TMath.Narrow(dot, FixedPoint.FractionBits, ScaleShift),
                            bias[Offset(query, key) * Heads + head]
                        );
                        logits[key] = isAnchor[query] && !isAnchor[key] ? TMath.Subtract(logit, TMath.FromInteger(MaskPenalty)) : logit;
                    }
                    int[] probabilities = Softmax<TMath>.Probabilities(logits);
                    for (int c = 0; c < HeadChannels; c++)
                        output[y, x, query * Channels + q + c] = Softmax<TMath>.Mean(probabilities, key => window[key][v + c]);
                }
            }
        }
    }
}
