using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Operators;

namespace Mlic.Native.Kernels.Reference;

internal static class PointwiseKernel
{
    public static void Run<TMath>(Pointwise op, in Call call, View output)
        where TMath : struct, IArithmetic
    {
        View a = new(call.Inputs[0]),
            b = new(call.Inputs[^1]);
        StepWords step = StepWords.Of(call.Step, a.Format);
        foreach ((int y, int x) in output.Positions())
        {
            for (int c = 0; c < output.Channels; c++)
                output[y, x, c] = Scalar<TMath>.Pointwise(op.Kind, a[y, x, c], b[y, x, c], step, default(FunctionTables));
        }
    }

    public static uint Checksum(View tensor)
    {
        uint sum = 0;
        int index = 0;
        foreach (int word in tensor.Positions().SelectMany(p => tensor.Vector(p.Y, p.X)))
            sum += FixedPoint.Digest(word, index++);
        return sum;
    }
}
