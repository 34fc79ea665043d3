using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Reference;

internal static class LinearAttentionKernel
{
    public static void Run<TMath>(LinearAttention op, in Call call, View output)
        where TMath : struct, IArithmetic
    {
        View queries = new(call.Inputs[0]),
            keys = new(call.Inputs[1]),
            values = new(call.Inputs[2]);
        (int Y, int X)[] sources = [.. keys.Positions()];
        int size = op.HeadChannels;
        for (int head = 0; head < output.Channels; head += size)
        {
            var summary = new int[size, size];
            for (int i = 0; i < size; i++)
            {
                int[] probabilities = Softmax<TMath>.Probabilities(Array.ConvertAll(sources, p => keys[p.Y, p.X, head + i]));
                for (int j = 0; j < size; j++)
                    summary[i, j] = Softmax<TMath>.Mean(probabilities, n => values[sources[n].Y, sources[n].X, head + j]);
            }

            foreach ((int y, int x) in output.Positions())
            {
                int[] probabilities = Softmax<TMath>.Probabilities(queries.Vector(y, x, head, size));
                for (int j = 0; j < size; j++)
                    output[y, x, head + j] = Softmax<TMath>.Mean(probabilities, i => summary[i, j]);
            }
        }
    }
}
