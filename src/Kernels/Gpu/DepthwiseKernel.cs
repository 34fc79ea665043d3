using ILGPU;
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
        int value = TMath.Add(Filter<TMath>(buffers.Input, buffers.Parameters, map.Output.Channels, map, y, x, c), buffers.Parameters[c]);
        buffers.Output[map.Output.Index(y, x) + c] = Scalar<TMath>.Activate(value, map.Activation, buffers);
    }

    public static void RunDynamic<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        if (map.Locate(Groups.ThreadIndex, out int y, out int x, out int c))
            buffers.Output[map.Output.Index(y, x) + c] = Filter<TMath>(buffers.Input, buffers.Other, 0, map, y, x, c);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Filter<TMath>(ArrayView<int> input, ArrayView<int> weights, int first, MapArguments map, int y, int x, int c)
        where TMath : struct, IArithmetic
    {
        Sum sum = default;
        int reach = map.Size >> 1,
            weight = first + c;
        for (int dy = -reach; dy <= reach; dy++)
        {
            for (int dx = -reach; dx <= reach; dx++, weight += map.Output.Channels)
                sum = TMath.MultiplyAdd(sum, Buffers.Read(input, map.Input, y + dy, x + dx, c), weights[weight]);
        }
        return TMath.Narrow(sum, FixedPoint.FractionBits);
    }
}
