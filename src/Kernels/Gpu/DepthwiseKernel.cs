using ILGPU;
using Mlic.Native.Kernels.Arithmetic;
using Mlic.Native.Kernels.Gpu.Products;

namespace Mlic.Native.Kernels.Gpu;

/// <summary>A thread for each output value, or for an aligned four. Neighbouring positions share taps through the cache.</summary>
internal static class DepthwiseKernel
{
    public static void Run<TMath>(Buffers buffers, MapArguments map)
        where TMath : struct, IArithmetic
    {
        if (!map.Locate(Groups.ThreadIndex << map.ChannelShift, out int y, out int x, out int c))
            return;
        long at = map.Output.Index(y, x) + c;
        if (map.ChannelShift != 0)
        {
            Four values = FilterFour<TMath>(buffers, map, y, x, c).Plus<TMath>(Four.In(buffers.Parameters)[c >> 2]);
            Four.In(buffers.Output)[at >> 2] = values.Activated<TMath>(map.Activation, buffers);
            return;
        }
        int value = TMath.Add(Filter<TMath>(buffers.Input, buffers.Parameters, map.Output.Channels, map, y, x, c), buffers.Parameters[c]);
        buffers.Output[at] = Scalar<TMath>.Activate(value, map.Activation, buffers);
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

    private static Four FilterFour<TMath>(Buffers buffers, MapArguments map, int y, int x, int c)
        where TMath : struct, IArithmetic
    {
        WideFour<TMath> sums = default;
        int reach = map.Size >> 1,
            weight = map.Output.Channels + c >> 2;
        for (int dy = -reach; dy <= reach; dy++)
        {
            for (int dx = -reach; dx <= reach; dx++, weight += map.Output.Channels >> 2)
                sums = sums.MultiplyAdd(Buffers.ReadFour(buffers.Input, map.Input, y + dy, x + dx, c), Four.In(buffers.Parameters)[weight]);
        }
        return sums.Narrow(FixedPoint.FractionBits);
    }
}
