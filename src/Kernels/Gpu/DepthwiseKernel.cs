using Mlic.Native.Kernels.Arithmetic;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>A thread for each output value. Neighbouring positions share taps through the cache.</summary>
internal static class DepthwiseKernel
{
    public static void Run<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        if (!map.Locate(Groups.ThreadIndex, out int y, out int x, out int c))
            return;
        Sum sum = default;
        int reach = map.Size >> 1,
            weight = c;
        for (int dy = -reach; dy <= reach; dy++)
        {
            for (int dx = -reach; dx <= reach; dx++)
                sum = TMath.MultiplyAdd(
                    sum,
                    Buffers.Read(buffers.Input, map.Input, y + dy, x + dx, c),
                    buffers.Parameters[weight += map.Output.Channels]
                );
        }
        int value = TMath.Add(TMath.Narrow(sum, FixedPoint.FractionBits), buffers.Parameters[c]);
        buffers.Output[map.Output.Index(y, x) + c] = Scalar<TMath>.Activate(value, map.Activation, buffers);
    }
}
